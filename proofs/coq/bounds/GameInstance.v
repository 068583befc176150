(** From a history of the game to a real instance, whose predictions are all correct.

    Time is stretched: a round lasts a little more than the [tick_length] λ/grid. Its two requests
    come a [gap] apart, and the adversary looks at the algorithm a [gap] before the next round. *)
From Coq Require Import Lia Lra.
From Replicheck Require Import GameRules Spec.

Record timing := {
  lam : R; grid : Z; tick_length : R; gap : R;
  two_ticks : (2 <= grid)%Z;
  ticks_fill_lam : lam = IZR grid * tick_length;
  gap_positive : 0 < gap;
  gap_small : 2 * gap * IZR grid <= tick_length }.

Definition number (x : side) : nat := match x with Left => 0 | Right => 1 end.

Lemma all_later t rs r : on_two_servers t rs -> In r rs -> t < time r /\ (server r < 2)%nat.
Proof.
  revert t. induction rs as [|first rs IH]; intros t; cbn; [easy|].
  intros (Later & Server & Rest) [<-|Listed]; [easy|].
  destruct (IH _ Rest Listed). split; [lra|assumption].
Qed.

Lemma start_earlier t t' rs : t' <= t -> on_two_servers t rs -> on_two_servers t' rs.
Proof. destruct rs; cbn; intuition lra. Qed.

(** [x] has a request in [rs] by the [deadline]. *)
Definition due (x : side) (deadline : R) (rs : list request) :=
  exists r, In r rs /\ server r = number x /\ time r <= deadline.

Lemma truth_is_due lam t x w later :
  (w = true <-> due x (t + lam) later) -> w = truth lam (Req t (number x) w) later.
Proof.
  intros Due. apply eq_true_iff_eq. unfold truth. rewrite Due, existsb_exists. cbn.
  split; intros (r & Listed & Soon); exists r; (split; [assumption|]);
    rewrite andb_true_iff, Nat.eqb_eq in *; unfold Rleb in *; destruct (Rle_dec _ _); easy.
Qed.

Section Instance.
Variable T : timing.
Notation lam := (lam T). Notation grid := (grid T).
Notation tick_length := (tick_length T). Notation gap := (gap T).

Definition period := tick_length + 2 * gap.
Fixpoint slot (n : nat) : R := match n with O => 0 | S earlier => slot earlier + period end.
Definition moment (n : nat) (x : side) := slot n + match x with Left => 0 | Right => gap end.
Definition look (n : nat) := slot n + gap + tick_length.

Lemma lengths_in_order : 0 < gap /\ gap <= tick_length /\ tick_length <= lam.
Proof.
  pose proof (IZR_le _ _ (two_ticks T)). pose proof (gap_positive T). pose proof (gap_small T).
  assert (gap <= tick_length) by nra. rewrite (ticks_fill_lam T). nra.
Qed.

(** The point of the stretch: [grid] rounds last more than λ, and fewer do not. *)
Lemma few_rounds_are_within n : (n < grid)%Z -> IZR n * period <= lam.
Proof.
  intros Few. assert (IZR n + 1 <= IZR grid) by (rewrite <- plus_IZR; apply IZR_le; lia).
  pose proof lengths_in_order. pose proof (gap_small T).
  unfold period. rewrite (ticks_fill_lam T). nra.
Qed.

Lemma many_rounds_are_beyond n : (grid <= n)%Z -> lam + gap <= IZR n * period.
Proof.
  intros Many%IZR_le. pose proof (IZR_le _ _ (two_ticks T)). pose proof lengths_in_order.
  unfold period. rewrite (ticks_fill_lam T). nra.
Qed.

Lemma slot_nonnegative n : 0 <= slot n.
Proof. pose proof lengths_in_order. induction n; cbn; unfold period; lra. Qed.

Lemma moment_between_looks n x :
  look n < moment (S n) x /\ moment (S n) x + tick_length <= look (S n).
Proof. pose proof lengths_in_order. unfold look, moment. cbn. unfold period. destruct x; lra. Qed.

(** * The requests *)

Definition issue (n : nat) (m : move) (x : side) : list request :=
  match on m x with Silent => [] | Request w => [Req (moment n x) (number x) w] end.
Definition round n m := issue n m Left ++ issue n m Right.

(** The requests of a history, followed by any [future]. *)
Fixpoint requests (history : list move) (future : list request) : list request :=
  match history with
  | [] => future
  | m :: past => requests past (round (length history) m ++ future)
  end.

Lemma requests_then history future : requests history future = requests history [] ++ future.
Proof.
  revert future. induction history as [|m past IH]; intros future; [reflexivity|]. cbn [requests].
  now rewrite IH, (IH (_ ++ [])), app_nil_r, app_assoc.
Qed.

Lemma in_round n m r :
  In r (round n m) <-> exists x w, on m x = Request w /\ r = Req (moment n x) (number x) w.
Proof.
  unfold round, issue. rewrite in_app_iff. split.
  - intros [Listed|Listed]; [exists Left|exists Right]; destruct (on m _); cbn in Listed;
      intuition eauto.
  - intros ([|] & w & -> & ->); cbn; auto.
Qed.

Lemma round_in_order n m future :
  on_two_servers (look (S n)) future -> on_two_servers (look n) (round (S n) m ++ future).
Proof.
  intros Future. pose proof lengths_in_order.
  pose proof (moment_between_looks n Left). pose proof (moment_between_looks n Right).
  assert (moment (S n) Left < moment (S n) Right) by (unfold moment; lra).
  destruct m as [[|] [|]]; cbn [round issue on fst snd app on_two_servers time server number];
    repeat split; try lia; try lra; (eapply start_earlier; [|exact Future]); lra.
Qed.

Lemma requests_in_order history future :
  on_two_servers (look (length history)) future -> on_two_servers 0 (requests history future).
Proof.
  revert future. induction history as [|m past IH]; intros future.
  - apply start_earlier. pose proof lengths_in_order. unfold look. cbn. lra.
  - intros Future. now apply IH, round_in_order.
Qed.

(** * The predictions are correct *)

(** After round [n], the [future] makes the prediction on the clock of [x] correct. *)
Definition honours (n : nat) (x : side) (c : server_clock) (future : list request) :=
  promise c = true <-> due x (moment n x - IZR (age c) * period + lam) future.

(** An open promise can still be kept in the next round. *)
Definition in_time (c : server_clock) := promise c = true -> (age c + 1 < grid)%Z.

Lemma due_in_round n m x deadline future :
  due x deadline (round n m ++ future) <->
  (asks m x = true /\ moment n x <= deadline) \/ due x deadline future.
Proof.
  unfold due, asks. setoid_rewrite in_app_iff. setoid_rewrite in_round. split.
  - intros (r & [(y & w & Letter & ->)|Listed] & Here & Soon); [left|eauto].
    assert (y = x) as -> by now destruct x, y. now rewrite Letter.
  - intros [[Asked Soon]|(r & Listed & Soon)]; [|eauto].
    destruct (on m x) as [|w] eqn:Letter; [discriminate|].
    exists (Req (moment n x) (number x) w). eauto 7.
Qed.

(** A request settles the old prediction, and silence passes it on to the future. *)
Lemma round_honours n m x c future :
  on_two_servers (look (S n)) future -> in_time c -> allowed grid c (on m x) = true ->
  honours (S n) x (tick grid c (on m x)) future -> honours n x c (round (S n) m ++ future).
Proof.
  unfold honours, in_time. intros Future InTime Allowed Honoured. rewrite due_in_round. unfold asks.
  pose proof lengths_in_order. pose proof (moment_between_looks n x).
  assert (Next : moment (S n) x = moment n x + period) by (unfold moment; cbn; lra).
  destruct (Z_lt_le_dec (age c + 1) grid) as [Young|Old].
  - pose proof (few_rounds_are_within _ Young) as Within. rewrite plus_IZR in Within.
    destruct (on m x); cbn [allowed tick promise age] in *; unfold older in *.
    + rewrite Z.min_l, plus_IZR, Next in Honoured by lia. rewrite Honoured.
      replace (moment n x + period - _) with (moment n x - IZR (age c) * period) by lra.
      intuition discriminate.
    + destruct (promise c); [|lia]. split; [left; split; [reflexivity|lra]|reflexivity].
  - (* The clock has run out, so the prediction was "beyond" and its deadline is past. *)
    pose proof (many_rounds_are_beyond _ Old) as Beyond. rewrite plus_IZR in Beyond.
    split; [intros Promised%InTime; lia|].
    intros [[_ Soon]|(r & Listed & _ & Soon)]; [|destruct (all_later _ _ _ Future Listed)]; lra.
Qed.

Lemma round_correct n m (before : server_clock * server_clock) future :
  (forall x, honours n x (tick grid (on before x) (on m x)) future) ->
  correct lam future -> correct lam (round n m ++ future).
Proof.
  intros Honoured Future.
  assert (True_to : forall x w, on m x = Request w -> w
  = truth lam (Req (moment n x) (number x) w) future).
  { intros x w Letter. apply truth_is_due. specialize (Honoured x). rewrite Letter in Honoured.
    unfold honours in Honoured. cbn in Honoured. now rewrite Rmult_0_l, Rminus_0_r in Honoured. }
  destruct m as [[|] [|]]; repeat split; try assumption;
    solve [now apply (True_to Left) | now apply (True_to Right)].
Qed.

Variable seen : list move -> side -> bool.
Notation clock_of history x := (on (clocks (reached grid seen history)) x).

Lemma clock_after m past x : clock_of (m :: past) x = tick grid (clock_of past x) (on m x).
Proof. now destruct x. Qed.

Lemma legal_letter p m x :
  legal_move grid p m = true -> allowed grid (on (clocks p) x) (on m x) = true.
Proof. intros []%andb_prop. now destruct x. Qed.

Lemma legal_in_time history x : legal grid seen history -> in_time (clock_of history x).
Proof.
  destruct history as [|m past]; [now destruct x|]. intros [_ Allowed%(legal_letter _ _ x)].
  rewrite clock_after. pose proof (two_ticks T).
  destruct (on m x); unfold in_time; cbn in *; [destruct (promise _)|]; lia.
Qed.

(** Legal play makes each prediction correct, if the future honours the last ones. *)
Lemma requests_correct history future :
  legal grid seen history -> on_two_servers (look (length history)) future ->
  (forall x, honours (length history) x (clock_of history x) future) -> correct lam future ->
  correct lam (r0 false :: requests history future).
Proof.
  revert future. induction history as [|m past IH]; intros future Legal Future Honoured Correct.
  - split; [|assumption]. apply (truth_is_due lam 0 Left). specialize (Honoured Left).
    unfold honours, moment in Honoured. cbn in Honoured.
    now rewrite Rmult_0_l, Rminus_0_r, Rplus_0_r in Honoured.
  - destruct Legal as [Legal Allowed]. setoid_rewrite clock_after in Honoured. apply IH.
    + assumption.
    + now apply round_in_order.
    + intros x. apply round_honours; auto using legal_in_time, legal_letter.
    + now apply (round_correct _ _ (clocks (reached grid seen past))).
Qed.

(** * The end of play

    One more round keeps the open promises. A last request follows much later, so that the
    algorithm must stay at work until the adversary's last look. *)

Definition settle (c : server_clock) := if promise c then Request false else Silent.
Definition closing history : move :=
  (settle (clock_of history Left), settle (clock_of history Right)).
Definition farewell (n : nat) := Req (look n + lam) 0 false.
Definition ending history :=
  round (S (length history)) (closing history) ++ [farewell (S (length history))].
Definition instance history := requests history (ending history).

Lemma farewell_in_order n : on_two_servers (look n) [farewell n].
Proof. pose proof lengths_in_order. cbn. repeat split; [lra|lia]. Qed.

Lemma ending_in_order history : on_two_servers (look (length history)) (ending history).
Proof. apply round_in_order, farewell_in_order. Qed.

Lemma age_nonnegative history x : (0 <= age (clock_of history x))%Z.
Proof.
  pose proof (two_ticks T). induction history as [|m past IH]; [destruct x; cbn; lia|].
  rewrite clock_after. destruct (on m x); cbn; unfold older; lia.
Qed.

Theorem instance_correct history :
  legal grid seen history -> correct lam (r0 false :: instance history).
Proof.
  intros Legal. apply (requests_correct (closing history :: history) [farewell _]).
  - split; [assumption|]. unfold legal_move, closing, settle. cbn.
    now destruct (promise (fst _)) eqn:L, (promise (snd _)) eqn:R; cbn; rewrite L, R.
  - apply farewell_in_order.
  - intros x. split.
    + rewrite clock_after.
      destruct x; cbn; unfold settle; now destruct (promise (_ (clocks _))) eqn:P; cbn; rewrite ?P.
    + intros (r & [<-|[]] & _ & Soon). exfalso.
      pose proof (IZR_le _ _ (age_nonnegative (closing history :: history) x)).
      pose proof lengths_in_order. pose proof (moment_between_looks (length history) x).
      cbn [farewell time length] in Soon. unfold period in Soon. nra.
  - now cbn.
Qed.
End Instance.
