(** Two cycles on two servers, one for each branch of the ratio.

    Each leads from a calm state, in which the latest request's server is the anchor and the policy
    is not armed, to such a state again. So it can be repeated from r0 on. *)
From Replicheck Require Import algorithms.History anchored.Ratio.
From Replicheck Require Theorems.

(** * Schedules, built from the last request backwards *)

Section Supplies.
Variable lam : R.

(** From [t] on, a copy at [x] and some fetched ones serve [rs] for [cost]. *)
Definition supplies x t cost rs := exists e l, t <= e /\
  e - t + sum (fun c => lam + (until c - since c)) l = cost /\
  (forall c, In c l -> t <= since c <= until c /\ (site c < 2)%nat) /\
  forall a r, a <= t -> In r rs ->
    (exists c, In c (Copy x a e :: l) /\ site c = server r /\ alive c (time r)) /\
    forall u, a <= u <= time r -> exists c, In c (Copy x a e :: l) /\ alive c u.

Lemma supplies_nothing x t : supplies x t 0 [].
Proof. exists t, []. simpl. split; [lra|]. split; [lra|easy]. Qed.

(** The copy at [x] stays from [t] to [t'], and [y] has one from [u] to [v]. *)
Lemma supplies_visit x y t u v t' cost lap rs : (y < 2)%nat -> t <= u <= v -> v <= t' ->
  (forall r, In r lap -> server r = x /\ t <= time r <= t' \/ server r = y /\ u <= time r <= v) ->
  supplies x t' cost rs -> supplies x t (t' - t + (lam + (v - u)) + cost) (lap ++ rs).
Proof.
  intros Y U V Lap (e & l & E & Cost & Proper & Rest). exists e, (Copy y u v :: l).
  split; [lra|]. split; [simpl; lra|]. split.
  { intros c [<-|[? ?]%Proper]; simpl; (split; [lra|easy]). }
  intros a r A [I%Lap|I]%in_app_or; unfold alive in *.
  - split.
    + destruct I as [[-> ?]|[-> ?]]; [exists (Copy x a e)|exists (Copy y u v)]; simpl;
        repeat split; auto; lra.
    + intros w W. exists (Copy x a e). simpl. split; [auto|]. destruct I as [[_ ?]|[_ ?]]; lra.
  - destruct (Rest a r ltac:(lra) I) as [(c & ? & ?) Cover]. split.
    + exists c. simpl in *. tauto.
    + intros w (d & ? & ?)%Cover. exists d. simpl in *. tauto.
Qed.

(** The copy moves to [y] at [t], and stays there until [t']. *)
Lemma supplies_move x y t t' cost lap rs : (y < 2)%nat -> t <= t' ->
  (forall r, In r lap -> server r = y /\ t <= time r <= t') ->
  supplies y t' cost rs -> supplies x t (lam + (t' - t) + cost) (lap ++ rs).
Proof.
  intros Y T Lap (e & l & E & Cost & Proper & Rest). exists t, (Copy y t e :: l).
  split; [lra|]. split; [simpl; lra|]. split.
  { intros c [<-|[? ?]%Proper]; simpl; (split; [lra|easy]). }
  intros a r A I. unfold alive.
  assert ((exists c, In c (Copy y t e :: l) /\ site c = server r /\ alive c (time r)) /\
          forall u, t <= u <= time r -> exists c, In c (Copy y t e :: l) /\ alive c u)
    as [(c & ? & ?) Cover].
  { apply in_app_or in I as [[-> ?]%Lap|I]; [|now apply Rest].
    split; [|intros u U]; exists (Copy y t e); unfold alive; simpl; repeat split; auto; lra. }
  split; [exists c; split; [now right|easy]|]. intros u U. destruct (leb_spec u t).
  - exists (Copy x a t). simpl. split; [auto|lra].
  - destruct (Cover u) as (d & ? & ?); [lra|]. exists d. split; [now right|easy].
Qed.

Lemma supplied_schedule cost rs : supplies 0 0 cost rs -> exists s,
  feasible rs s /\ (forall k, In k (copies s) -> (site k < 2)%nat) /\ schedule_cost lam s = cost.
Proof.
  intros (e & l & E & Cost & Proper & Rest). exists (Schedule e l).
  split; [split; [|split]|split].
  - intros c [<-|[? _]%Proper]; simpl; lra.
  - intros r I. now apply (Rest 0 r (Rle_refl 0)).
  - intros r t I. now apply (Rest 0 r (Rle_refl 0)).
  - intros c [<-|[_ ?]%Proper]; auto.
  - unfold schedule_cost. simpl. lra.
Qed.
End Supplies.

(** * Repeating a cycle *)

Lemma enough_times gain constant : 0 < gain -> exists k, constant < INR k * gain.
Proof.
  intros Gain. exists (Z.to_nat (up (constant / gain))).
  replace constant with (constant / gain * gain) at 1 by (field; lra).
  apply Rmult_lt_compat_r; [easy|]. rewrite INR_IZR_INZ.
  eapply Rlt_le_trans; [apply archimed|apply IZR_le; lia].
Qed.

Section Cycles.
Variables lam linger : R.
Notation stay := (linger * lam).
Hypotheses (Lam : 0 < lam) (Stay : 0 <= stay <= lam).

Definition calm x t paid := System t [x] [Alarm x (t + (lam - stay)) RECENT] false paid.

(** From a calm state at [x] and [t], the policy pays [online] for [rs], and a schedule [offline].
    No request comes at [x] within λ, as its "beyond" has said. *)
Definition forces x t online offline rs :=
  ordered t rs /\ comes x (t + lam) rs = false /\ correct lam rs /\
  (forall r, In r rs -> (server r < 2)%nat) /\ supplies lam x t offline rs /\
  forall paid, spent (fold_left (on_request lam linger) rs (calm x t paid)) = paid + online.

(** Whatever can be forced later on, a cycle before it adds these costs. *)
Definition cycle online offline := forall on off,
  (forall x t, (x < 2)%nat -> exists rs, forces x t on off rs) ->
  forall x t, (x < 2)%nat -> exists rs, forces x t (online + on) (offline + off) rs.

Lemma repeated online offline k : cycle online offline ->
  forall x t, (x < 2)%nat -> exists rs, forces x t (INR k * online) (INR k * offline) rs.
Proof.
  intros Cycle. induction k as [|k IH].
  - intros x t _. exists []. simpl. rewrite !Rmult_0_l. repeat (split; [easy|]).
    split; [apply supplies_nothing|]. simpl. intros. lra.
  - rewrite S_INR, Rplus_comm, !Rmult_plus_distr_r, !Rmult_1_l. now apply Cycle.
Qed.

Definition beats c constant := exists rs s,
  ordered 0 rs /\ correct lam (r0 false :: rs) /\ (forall r, In r rs -> (server r < 2)%nat) /\
  feasible rs s /\ (forall k, In k (copies s) -> (site k < 2)%nat) /\
  c * schedule_cost lam s + constant < spent (anchored lam linger false rs).

Lemma cycle_beats online offline c constant : cycle online offline -> c * offline < online ->
  beats c constant.
Proof.
  intros Cycle Gap. destruct (enough_times (online - c * offline) constant) as [k K]; [lra|].
  destruct (repeated _ _ k Cycle 0%nat 0) as (rs & ? & Beyond & ? & ? & Supply & Run); [auto|].
  destruct (supplied_schedule _ _ _ Supply) as (s & ? & ? & Cost). exists rs, s.
  split; [easy|]. split; [split; [symmetry; exact Beyond|easy]|]. do 3 (split; [easy|]).
  change (anchored _ _ _ _) with (fold_left (on_request lam linger) rs (calm 0 0 0)).
  rewrite Run, Cost. lra.
Qed.

(** Evaluate the policy on the first request of a list, for each order of its alarms. *)
Ltac compare := repeat (cbn -[fold_left]; unfold pending; cbn -[fold_left];
  match goal with |- context [?a <=? ?b] => destruct (leb_spec a b); try (exfalso; lra) end).
Ltac serve_first :=
  match goal with |- spent (fold_left ?f (?r :: ?rs) ?m) = ?total =>
    set (after := fun m' => spent (fold_left f rs m') = total); change (after (f m r));
    unfold on_request, wait_until; compare;
    unfold on_transfer; cbn [fold_left]; cbn; unfold shake; compare; unfold on_served; compare;
    subst after; cbv beta
  end.

Ltac predictions Ordered :=
  repeat match goal with |- context [comes ?x ?deadline _] =>
    rewrite (comes_late x deadline _ _ Ordered) by lra
  end.

Lemma truth_comes r rs : truth lam r rs = comes (server r) (time r + lam) rs.
Proof. reflexivity. Qed.

Lemma comes_cons x deadline r rs : comes x deadline (r :: rs) =
  (server r =? x)%nat && (time r <=? deadline) || comes x deadline rs.
Proof. reflexivity. Qed.

Ltac check_predictions Ordered Beyond :=
  cbn [app correct]; rewrite ?truth_comes, ?comes_cons; cbn [time server within Nat.eqb andb orb];
  rewrite ?Beyond; predictions Ordered; tests; try (exfalso; lra); auto.

Variable eps : R.
Hypothesis Eps : 0 < eps.

(** The anchor lingers in vain, and its server is asked just after it has gone. *)
Lemma lingering_too_briefly : stay + eps <= lam ->
  cycle (5 * lam + stay + 3 * eps) (3 * lam + stay + 4 * eps).
Proof.
  intros Small on off Later x t X.
  destruct (Later x (t + 2 * lam + 3 * eps) X)
    as (rs & Ordered & Beyond & Correct & Two & Supply & Run).
  exists ([Req (t + lam - stay + eps) (1 - x) true; Req (t + lam + 2 * eps) x false;
           Req (t + lam + 2 * eps) (1 - x) false; Req (t + 2 * lam + 3 * eps) x false] ++ rs).
  assert (x = 0 \/ x = 1)%nat as Which by lia. clear Later.
  split; [simpl; repeat split; (lra || assumption)|]. split; [|split; [|split; [|split]]].
  - destruct Which; subst x; cbn [Nat.sub]; check_predictions Ordered Beyond.
  - destruct Which; subst x; cbn [Nat.sub]; check_predictions Ordered Beyond.
  - intros r [<-|[<-|[<-|[<-|?]]]]; cbn [server]; auto; lia.
  - replace (_ + off) with
      (t + 2 * lam + 3 * eps - t + (lam + (t + lam + 2 * eps - (t + lam - stay + eps))) + off)
      by lra.
    apply (supplies_visit _ _ (1 - x)); (assumption || lia || lra || idtac).
    intros r [<-|[<-|[<-|[<-|[]]]]]; [right|left|right|left]; (split; [easy|simpl; lra]).
  - intros paid. clear Ordered Beyond Correct Two Supply X. unfold calm in *.
    destruct Which; subst x; cbn [Nat.sub app]; do 4 serve_first; rewrite Run; lra.
Qed.

(** The anchor lingers until the other copy is dropped, and then sits at the wrong server. *)
Lemma lingering_too_long : cycle (3 * lam + 2 * stay + eps) (2 * lam + stay + eps).
Proof.
  intros on off Later x t X.
  destruct (Later (1 - x)%nat (t + stay + lam + eps) ltac:(lia))
    as (rs & Ordered & Beyond & Correct & Two & Supply & Run).
  exists ([Req t (1 - x) true; Req (t + stay) (1 - x) false;
           Req (t + stay + lam + eps) (1 - x) false] ++ rs).
  assert (x = 0 \/ x = 1)%nat as Which by lia. clear Later.
  split; [simpl; repeat split; (lra || assumption)|]. split; [|split; [|split; [|split]]].
  - destruct Which; subst x; cbn [Nat.sub] in *; check_predictions Ordered Beyond.
  - destruct Which; subst x; cbn [Nat.sub] in *; check_predictions Ordered Beyond.
  - intros r [<-|[<-|[<-|?]]]; cbn [server]; auto; lia.
  - replace (_ + off) with (lam + (t + stay + lam + eps - t) + off) by lra.
    apply (supplies_move _ _ (1 - x)); (assumption || lia || lra || idtac).
    intros r [<-|[<-|[<-|[]]]]; (split; [easy|simpl; lra]).
  - intros paid. clear Ordered Beyond Correct Two Supply X. unfold calm in *.
    destruct Which; subst x; cbn [Nat.sub app] in *; do 3 serve_first; rewrite Run; lra.
Qed.
End Cycles.

Theorem anchored_is_tight : Theorems.anchored_is_tight.
Proof.
  intros lam linger c constant Lam Linger Below. assert (Stay : 0 <= linger * lam <= lam) by nra.
  pose proof (ratio_range linger Linger) as Range.
  destruct (ratio_cases linger (proj1 Linger)) as (_ & Rising & Attained).
  set (ratio := anchored_ratio linger) in *. clearbody ratio.
  (* The cycles lose at most 4ε, and the slack of [c] makes up for it. *)
  set (eps := Rmin (ratio - c) 1 * lam / 4).
  assert (Eps : 0 < eps <= lam / 4 /\ 4 * eps <= (ratio - c) * lam)
    by (unfold eps; split_extremum; nra).
  clearbody eps. assert (c * eps <= 2 * eps) by nra.
  assert (0 <= (ratio - c) * (linger * lam)) by nra.
  destruct Attained as [E|E].
  - assert (linger <= 1 / 2) by nra. apply (f_equal (Rmult lam)) in E.
    eapply cycle_beats; [apply (lingering_too_briefly lam linger Lam Stay eps); [lra|nra]|lra].
  - apply (f_equal (Rmult lam)) in E.
    eapply cycle_beats; [apply (lingering_too_long lam linger Lam Stay eps); lra|lra].
Qed.
