(** The consistency of `balanced`: under correct predictions the alarm stays silent, and at each
    request the cost and the rise of the potential are paid by c times the rise of the optimum. *)
From Replicheck Require Import balanced.Optimum balanced.Moves.
From Replicheck Require Theorems.

Section Consistency.
Variables (lam : R) (servers : list nat).
Hypotheses (Lam : 0 < lam) (Distinct : NoDup servers).
Notation age_of := (age_of lam).
Notation last := History.last.
Notation busy m x := (said_within (notes m x)).

Definition is_anchor m x := In x (keepers m) /\ busy m x = false.

(** [n] is the newest server. *)
Record trusting m n : Prop := {
  silent : alarmed m = false;
  formed : well_formed lam m;
  listed : incl (keepers m) servers;
  busy_keeps : forall x, busy m x = true -> In x (keepers m) /\ surplus_of m x = age_of m x;
  one_anchor : forall x y, is_anchor m x -> is_anchor m y -> x = y;
  alone : is_anchor m n -> forall x, In x (keepers m) -> x = n }.

Definition term m x := if busy m x then (2 - c) * lam
                       else idle_term lam (is_keeper m x) (age_of m x) (surplus_of m x).
Definition bounded m n P := 0 <= P /\ forall x, x <> n -> term m x <= P.

(** The optimum is charged for a busy server's storage only at that server's next request. *)
Definition unbilled m :=
  sum (fun x => if busy m x then latest_time m - noted_at (notes m x) else 0) servers.

Lemma idle_time_left n t : said_within n = false ->
  time_left lam false n t = left_for lam (age lam n t) (surplus n).
Proof. intros Idle. unfold time_left. now rewrite Idle. Qed.

Section Step.
Variables (m : memory) (h : history) (r : request) (P : R).
Hypotheses (Follows : follows lam m h) (Trusting : trusting m (last h)) (Bounded :
  bounded m (last h) P).
Hypotheses (Expected : expected lam h r) (Later : now h <= time r) (Listed : In (server r) servers).
Notation m' := (react lam m r).
Notation pause := (time r - latest_time m).
Notation has x := (lasts lam m (time r) x).
Notation older v := (older lam v pause).
Notation j := (server r).

Lemma pause_nonneg : 0 <= pause.
Proof. destruct Follows as (_ & -> & _). lra. Qed.

Lemma range x : in_range lam (age_of m x) (surplus_of m x).
Proof. split; [apply Follows|apply Rmin_r]. Qed.

Lemma age_later x : age lam (notes m x) (time r) = older (age_of m x).
Proof. pose proof pause_nonneg. unfold Moves.older, Optimum.age_of, age. piecewise. Qed.

Lemma newest_is_fresh : age_of m (last h) = 0 /\ surplus_of m (last h) = 0.
Proof.
  destruct Follows as ((_ & Newest & _) & Now & Each).
  destruct (Each (last h)) as (Asked & _ & Range).
  unfold Optimum.age_of, age in *. rewrite Asked, Newest, Now in *. piecewise.
Qed.

Lemma in_time x : busy m x = true -> time r <= noted_at (notes m x) + lam.
Proof. destruct Follows as (_ & _ & Each), (Each x) as (-> & -> & _). apply Expected. Qed.

Lemma ripe : busy m j = false -> noted_at (notes m j) + lam < time r.
Proof. destruct Follows as (_ & _ & Each), (Each j) as (-> & -> & _). apply Expected. Qed.

Lemma full_age : busy m j = false -> older (age_of m j) = lam.
Proof. intros ?%ripe. rewrite <- age_later. unfold age. piecewise. Qed.

Lemma still_silent : alarmed m' = false.
Proof.
  cbn. rewrite (silent _ _ Trusting). unfold is_misled. cbn [orb]. apply orb_false_iff. split.
  - pose proof ripe as Ripe. destruct (busy m j); [easy|]. specialize (Ripe eq_refl).
    tests; (easy || lra).
  - apply not_true_iff_false. intros (x & _ & [?%in_time Late]%andb_true_iff)%existsb_exists.
    revert Late. tests; (easy || lra).
Qed.

Lemma busy_expiry x : busy m x = true -> time r <= expiry lam m x.
Proof.
  intros Busy. pose proof (in_time x Busy). unfold expiry, time_left.
  rewrite (silent _ _ Trusting), Busy. lra.
Qed.

Lemma idle_expiry x : busy m x = false ->
  expiry lam m x = latest_time m + left_for lam (age_of m x) (surplus_of m x).
Proof. intros Idle. unfold expiry. now rewrite (silent _ _ Trusting), idle_time_left. Qed.

Lemma busy_lasts x : busy m x = true -> has x = true.
Proof. intros Busy. apply lasts_iff. split; [now apply Trusting|left; now apply busy_expiry]. Qed.

Lemma idle_possible x : busy m x = false ->
  possible lam (is_keeper m x) (age_of m x) (surplus_of m x).
Proof.
  intros Idle. split; [apply range|]. intros I%is_keeper_iff%(formed _ _ Trusting).
  rewrite idle_expiry in I by easy. lra.
Qed.

Lemma one_has x y : busy m x = false -> busy m y = false -> x <> y -> has x && has y = false.
Proof.
  intros ? ? Other. apply not_true_iff_false.
  intros [[? _]%lasts_iff [? _]%lasts_iff]%andb_true_iff.
  now apply Other, (one_anchor _ _ Trusting).
Qed.

Lemma busy_covered x : busy m x = true -> pause <= covered lam m r.
Proof.
  intros Busy. unfold covered. replace (is_busy m) with true; [apply Rmax_r|].
  symmetry. apply existsb_exists. exists x. split; [now apply Trusting|easy].
Qed.

Lemma busy_stays_on x : x <> j -> busy m x = true -> stays_on lam m r x.
Proof.
  intros Other Busy. split; [easy|]. split; [now apply busy_lasts|]. rewrite still_silent.
  change (notes_after lam m r) with (notes m'). rewrite other_note by easy.
  unfold time_left. cbn. rewrite Busy. apply in_time in Busy. lra.
Qed.

Lemma still_trusting : trusting m' j.
Proof.
  assert (Own : is_anchor m' j -> forall y, ~ stays_on lam m r y).
  { intros [[[]|[_ Why]]%keepers_after Idle]; [easy|]. cbn [notes react] in Idle.
    rewrite own_note in Idle. cbn in Idle. rewrite still_silent, Idle in Why.
    now destruct Why as [|[|]]. }
  assert (Alone : is_anchor m' j -> forall x, In x (keepers m') -> x = j).
  { intros Anchor x [Stays|[]]%keepers_after; [now apply Own in Stays|easy]. }
  split; auto using still_silent, react_well_formed.
  - intros x [(_ & [I _]%lasts_iff & _)|[-> _]]%keepers_after; [now apply Trusting|easy].
  - intros x. unfold surplus_of, Optimum.age_of. rewrite keepers_after.
    destruct (Nat.eq_dec x j) as [->|Other].
    + cbn [notes react latest_time]. rewrite own_note. unfold age. cbn. split; [auto|piecewise].
    + rewrite other_note by easy. cbn [said_within surplus]. intros Busy.
      split; [auto using busy_stays_on|]. pose proof (busy_covered x Busy). pose proof pause_nonneg.
      rewrite (proj2 (busy_keeps _ _ Trusting x Busy)). unfold Optimum.age_of, age. cbn. piecewise.
  - intros x y X Y. destruct (Nat.eq_dec x j) as [->|Nx]; [symmetry; now apply Alone, Y|].
    destruct (Nat.eq_dec y j) as [->|Ny]; [now apply Alone, X|].
    destruct X as [[(_ & [? _]%lasts_iff & _)|[]]%keepers_after X]; [|easy].
    destruct Y as [[(_ & [? _]%lasts_iff & _)|[]]%keepers_after Y]; [|easy].
    rewrite other_note in X, Y by easy. now apply (one_anchor _ _ Trusting).
Qed.

Lemma term_after x : x <> j -> term m' x =
  if busy m x then (2 - c) * lam
  else settled lam (has x) (older (age_of m x))
         (Rmin (surplus_of m x + covered lam m r) (older (age_of m x))).
Proof.
  intros Other. pose proof (keepers_after lam m r x) as Keeps. unfold stays_on in Keeps.
  rewrite still_silent, <- is_keeper_iff in Keeps.
  change (notes_after lam m r) with (notes m') in Keeps.
  unfold term, settled. unfold surplus_of at 1, Optimum.age_of at 1.
  rewrite other_note in * by easy.
  cbn [said_within surplus]. destruct (busy m x); [easy|].
  rewrite idle_time_left in Keeps by easy. rewrite <- age_later. f_equal.
  apply eq_true_iff_eq. rewrite Keeps, andb_true_iff, leb_iff. tauto.
Qed.

(** What the busy servers store in the pause. Any schedule is charged as much. *)
Definition shared := sum (fun x => if busy m x then pause else 0) servers.
Definition gained := sum (stored lam m (time r)) servers + missed lam m r
  - c * (rise lam m r + shared - if busy m j then time r - noted_at (notes m j) else 0).

Lemma unbilled_after :
  unbilled m' = unbilled m + shared - if busy m j then time r - noted_at (notes m j) else 0.
Proof.
  unfold unbilled, shared. rewrite <- sum_add.
  set (grown := fun x => (if busy m x then _ else 0) + _).
  rewrite (sum_change grown _ _ j Distinct Listed); unfold grown.
  - cbn [notes react latest_time]. rewrite own_note. cbn [said_within noted_at].
    destruct (within r), (busy m j); lra.
  - intros x _ Other. rewrite other_note by easy. cbn. destruct (busy m x); lra.
Qed.

Lemma stored_without_anchor x : ~ is_anchor m x ->
  stored lam m (time r) x = if busy m x then pause else 0.
Proof.
  intros None. unfold stored. destruct (busy m x) eqn:Busy; [now rewrite busy_lasts|].
  unfold lasts. destruct (is_keeper m x) eqn:I; [|easy].
  now apply is_keeper_iff in I; destruct None.
Qed.

Lemma stored_with_anchor x : is_anchor m x ->
  sum (stored lam m (time r)) servers = shared + stored lam m (time r) x.
Proof.
  intros Anchor. rewrite (sum_change (fun x => if busy m x then pause else 0) _ _ x Distinct).
  - rewrite (proj2 Anchor). unfold shared. lra.
  - apply Trusting, Anchor.
  - intros y _ Other. apply stored_without_anchor. intros ?.
    now apply Other, (one_anchor _ _ Trusting).
Qed.

(** * Some server is busy *)
Section Busy.
Variable z : nat.
Hypothesis Busy : busy m z = true.

Lemma idle_bounded x : busy m x = false ->
  idle_term lam (is_keeper m x) (age_of m x) (surplus_of m x) <= P.
Proof.
  intros Idle. destruct (Nat.eq_dec x (last h)) as [->|Other%Bounded];
    [|unfold term in Other; now rewrite Idle in Other].
  assert (Older : z <> last h) by congruence. destruct (is_keeper m (last h)) eqn:I.
  - apply is_keeper_iff in I. destruct Older. now apply (alone _ _ Trusting), Trusting.
  - apply Bounded in Older. unfold term in Older. rewrite Busy in Older.
    destruct newest_is_fresh as [-> ->]. pose proof (newest_term lam). cbn. lra.
Qed.

Lemma idle_lasts x : busy m x = false ->
  has x = is_keeper m x && (pause <=? left_for lam (age_of m x) (surplus_of m x)).
Proof.
  intros Idle. unfold lasts. f_equal. pose proof (idle_expiry x Idle).
  pose proof (busy_expiry z Busy).
  destruct fires_last eqn:Last; [apply (last_outlasts _ _ _ z) in Last; [|now apply Trusting]|];
    tests; (easy || lra).
Qed.

(** [u] is what the anchor stores. *)
Lemma busy_pause : exists u, sum (stored lam m (time r)) servers = shared + u /\
  u <= pause /\ (1 - c) * pause + u <= P /\ forall x, busy m x = false ->
  (1 - c) * pause + u + idle_term lam (has x) (older (age_of m x)) (older (surplus_of m x)) <= P.
Proof.
  pose proof pause_nonneg as Pause.
  destruct (find (fun x => negb (busy m x)) (keepers m)) as [a|] eqn:Found.
  - apply find_some in Found as [I Idle%negb_true_iff].
    pose proof (proj2 (is_keeper_iff _ _) I) as Keeps.
    destruct (idle_possible a Idle) as [Range Left]. specialize (Left Keeps).
    pose proof (idle_bounded a Idle) as Term. rewrite Keeps in Term.
    exists (Rmin pause (left_for lam (age_of m a) (surplus_of m a))). split; [|split; [|split]].
    + rewrite (stored_with_anchor a) by easy. unfold stored.
      rewrite idle_lasts, idle_expiry, Keeps by easy. cbn. tests; piecewise.
    + apply Rmin_l.
    + apply (Rle_trans _ _ _ (Rmax_l _ _)) in Term. piecewise.
    + intros x Idle'. pose proof (idle_bounded x Idle') as Term'. rewrite idle_lasts by easy.
      destruct (is_keeper m x) eqn:J.
      * apply is_keeper_iff in J. rewrite (one_anchor _ _ Trusting x a) by easy. cbn [andb]. tests.
        -- rewrite Rmin_left by easy. destruct (anchor_waits lam Lam _ _ pause P Range); auto.
           cbn [idle_term]. lra.
        -- rewrite Rmin_right by lra. now apply anchor_expires.
      * apply (bare_waits_beside_anchor lam Lam _ _ _ _ _ _ _ (range x) Range); auto using Rmin_r.
        piecewise.
  - assert (None : forall x, ~ is_anchor m x).
    { intros x [I%(find_none _ _ Found) Idle]. now rewrite Idle in I. }
    exists 0. destruct Bounded as [? _]. repeat split; try lra.
    + rewrite Rplus_0_r. apply sum_eq. intros x _. now apply stored_without_anchor.
    + intros x Idle. pose proof (idle_bounded x Idle) as Term. rewrite idle_lasts by easy.
      destruct (is_keeper m x) eqn:I; [now apply is_keeper_iff in I; destruct (None x)|].
      apply (bare_waits lam Lam _ _ pause _ (range x) Pause) in Term. cbn [andb idle_term]. lra.
Qed.

Lemma possible_after_pause x : busy m x = false ->
  possible lam (has x) (older (age_of m x)) (older (surplus_of m x)).
Proof.
  intros Idle. pose proof pause_nonneg. pose proof (range x) as Range. split.
  - unfold in_range, Moves.older in *. piecewise.
  - rewrite idle_lasts by easy. intros [_ ?%leb_iff]%andb_true_iff.
    now apply (anchor_waits lam Lam _ _ _ _ Range (conj H H0) (Rle_refl _)).
Qed.

Lemma shared_by_one : pause <= shared.
Proof.
  pose proof pause_nonneg. eapply Rle_trans; [|apply (term_le_sum _ _ z)].
  - cbv beta. rewrite Busy. lra.
  - intros y _. cbv beta. destruct (busy m y); lra.
  - now apply (listed _ _ Trusting), Trusting.
Qed.

Lemma shared_by_two x y : x <> y -> busy m x = true -> busy m y = true -> 2 * pause <= shared.
Proof.
  intros Other X Y. pose proof pause_nonneg.
  eapply Rle_trans; [|apply (sum_falls _ (fun w => if (w =? x)%nat then pause else 0) _ y)].
  - rewrite (sum_single _ _ x Distinct).
    + rewrite Y. tests; (congruence || lra).
    + now apply (listed _ _ Trusting), Trusting.
    + intros; now tests.
  - intros w. tests; [subst; rewrite X|destruct (busy m w)]; lra.
  - now apply (listed _ _ Trusting), Trusting.
Qed.

Lemma busy_step : bounded m' j (P - gained).
Proof.
  destruct busy_pause as (u & Stored & Short & Floor & Terms).
  pose proof shared_by_one as Shared. pose proof pause_nonneg as Pause.
  assert (Covered : covered lam m r = Rmax (older (age_of m j) - surplus_of m j) pause).
  { unfold covered. rewrite age_later. replace (is_busy m) with true; [easy|].
    symmetry. apply existsb_exists. exists z. split; [now apply Trusting|easy]. }
  unfold gained, rise, missed. rewrite Stored. destruct (busy m j) eqn:Own.
  - rewrite (busy_lasts j Own). pose proof (in_time j Own).
    replace (age lam (notes m j) (time r)) with (time r - noted_at (notes m j))
      by (unfold age; piecewise).
    rewrite (proj2 (busy_keeps _ _ Trusting j Own)), Rmax_right in Covered
      by (unfold Moves.older; piecewise).
    split; [lra|]. intros x Other. rewrite term_after, Covered by easy. destruct (busy m x) eqn:X.
    + pose proof (shared_by_two x j Other X Own). assert ((2 - c) * lam <= P); [|lra].
      destruct (Nat.eq_dec x (last h)) as [->|Bonus%Bounded];
        [apply not_eq_sym, Bounded in Other; unfold term in Other; now rewrite Own in Other|].
      unfold term in Bonus. now rewrite X in Bonus.
    + specialize (Terms x X). destruct (possible_after_pause x X) as [_ Left].
      replace (Rmin _ _) with (older (surplus_of m x))
        by (destruct (range x); clear Terms Covered Left; unfold Moves.older; piecewise).
      unfold settled. destruct (has x); [rewrite (proj2 (leb_iff _ _) (Left eq_refl))|]; cbn [andb];
        lra.
  - pose proof (possible_after_pause j Own) as Possible. pose proof (Terms j Own) as Term.
    rewrite age_later. rewrite (full_age Own) in *. set (paid := older (surplus_of m j)) in *.
    assert (Rest : covered lam m r = pause + (lam - paid))
      by (clear Term; unfold paid, Moves.older; piecewise).
    clear Covered. set (P1 := P - ((1 - c) * pause + u)).
    assert (Bonus : gain lam (has j) paid + (2 - c) * lam <= P1)
      by (apply busy_bonus; unfold P1; (easy || lra)).
    split; [unfold gain, P1 in Bonus; lra|]. intros x Other. rewrite term_after by easy.
    destruct (busy m x) eqn:X; [unfold gain, P1 in Bonus; lra|]. specialize (Terms x X).
    replace (Rmin _ _) with (Rmin (older (surplus_of m x) + (lam - paid)) (older (age_of m x))).
    + pose proof (busy_request lam Lam _ _ _ _ _ P1 Possible (possible_after_pause x X)
        (one_has j x Own X (not_eq_sym Other)) ltac:(unfold P1; lra) ltac:(unfold P1; lra)) as Move.
      unfold gain, P1 in Move. lra.
    + rewrite Rest. destruct Possible as [[[_ ?] _] _]. clearbody paid. clear - H.
      unfold Moves.older. piecewise.
Qed.
End Busy.

(** * No server is busy *)

Lemma quiet_step : is_busy m = false -> bounded m' j (P - gained).
Proof.
  intros Quiet. pose proof pause_nonneg as Pause.
  assert (Idle : forall x, busy m x = false).
  { intros x. apply not_true_iff_false. intros Busy. apply not_true_iff_false in Quiet.
    apply Quiet, existsb_exists. exists x. split; [now apply Trusting|easy]. }
  destruct (one_lasts lam m (proj1 (formed _ _ Trusting))) as [a Lasts].
  pose proof (proj1 (proj1 (lasts_iff _ _ _ _) (Lasts 0))) as Anchor.
  assert (Has : forall x, has x = is_keeper m x).
  { intros x. destruct (is_keeper m x) eqn:I; [|unfold lasts; now rewrite I].
    apply is_keeper_iff in I. now rewrite (one_anchor _ _ Trusting x a). }
  assert (Old : forall x, x <> last h -> accounted lam (has x) (age_of m x) (surplus_of m x) P).
  { intros x Term%Bounded. unfold term in Term. rewrite Idle in Term. rewrite Has.
    split; [now apply idle_possible|easy]. }
  assert (New : newest lam (has (last h)) (age_of m (last h)) (surplus_of m (last h)) P).
  { destruct newest_is_fresh. do 2 (split; [easy|]). intros None.
    destruct (Old a) as [[_ Left] Term]; [congruence|]. rewrite Lasts in *.
    now apply (Rle_trans _ _ _ (anchor_term lam _ _ (Left eq_refl))). }
  pose proof (full_age (Idle j)) as Full.
  assert (Ripe : lam <= age_of m j + pause) by (rewrite <- Full at 1; apply Rmin_l).
  assert (Covered : covered lam m r = lam - surplus_of m j).
  { unfold covered. now rewrite Quiet, age_later, Full. }
  replace gained with ((1 - c) * pause + gain lam (has j) (surplus_of m j)).
  - split.
    + assert ((1 - c) * pause + gain lam (has j) (surplus_of m j) <= P); [|lra].
      apply (quiet_floor lam Lam _ (age_of m j)); try apply Bounded; auto.
      destruct (Nat.eq_dec j (last h)) as [->|]; auto.
    + intros x Other. rewrite term_after, Idle, Covered by easy.
      apply (Rplus_le_reg_l ((1 - c) * pause + gain lam (has j) (surplus_of m j))).
      rewrite Rplus_minus. apply (quiet_request lam Lam _ (age_of m j)); try apply Bounded;
        auto using one_has.
      destruct (Nat.eq_dec j (last h)) as [Newest|]; [rewrite Newest in *; auto|].
      destruct (Nat.eq_dec x (last h)) as [->|]; auto.
  - unfold gained, rise, missed, gain.
    rewrite (stored_with_anchor a), age_later, Full, Idle by easy.
    unfold stored, shared. rewrite Lasts, sum_zero by (intros; now rewrite Idle). lra.
Qed.

Lemma step : bounded m' j (P - gained).
Proof.
  destruct (is_busy m) eqn:Busy; [|now apply quiet_step].
  apply existsb_exists in Busy as (z & _ & Busy). now apply (busy_step z).
Qed.
End Step.

Lemma amortised rs : forall m h P, follows lam m h -> trusting m (last h) -> bounded m (last h) P ->
  ordered (now h) rs -> promised lam h rs -> correct lam rs ->
  (forall r, In r rs -> In (server r) servers) ->
  cost lam servers m rs + c * unbilled m <= c * rises lam m rs + P.
Proof.
  induction rs as [|r rs IH]; intros m h P Follows Trusting Bounded O Promised Correct Among.
  - destruct Bounded as [? _]. unfold unbilled. rewrite sum_zero; [cbn; lra|].
    intros x _. destruct Follows as (_ & _ & Each), (Each x) as (_ & -> & _). now rewrite Promised.
  - destruct O as [T O], Correct as [Right Correct].
    pose proof (promised_expected _ _ _ _ O Promised) as Expected.
    pose proof (Among r (or_introl eq_refl)) as Listed.
    assert (Rest : cost lam servers (react lam m r) rs + c * unbilled (react lam m r)
                   <= c * rises lam (react lam m r) rs + (P - gained m r)).
    { apply (IH _ (next h r)); auto using follows_next, promised_next, in_cons.
      - now apply (still_trusting m h).
      - now apply (step m h). }
    rewrite unbilled_after in Rest by easy. unfold gained in Rest. cbn [cost rises]. lra.
Qed.
End Consistency.

Theorem balanced_consistency : Theorems.balanced_consistency.
Proof.
  intros lam w0 rs s Lam O [Right Correct] Feasible.
  destruct (servers_exist rs) as (servers & Distinct & Zero & Among).
  rewrite (balanced_cost lam servers) by easy.
  pose proof (rises_within_cost lam w0 rs s Lam O Feasible).
  assert (Bound : cost lam servers (after_r0 lam w0) rs + c * unbilled servers (after_r0 lam w0)
                  <= c * rises lam (after_r0 lam w0) rs + 0).
  { apply (amortised lam servers Lam Distinct rs _ (start lam w0));
      auto using follows_r0, promised_start.
    - split; auto using r0_well_formed.
      + now intros ? [<-|[]].
      + intros [|x]; [|easy]. split; [now left|]. unfold age_of, age. cbn. piecewise.
      + now intros ? ? [[<-|[]] _] [[<-|[]] _].
      + now intros _ ? [<-|[]].
    - split; [lra|]. intros [|x]; [easy|]. intros _. unfold term, age_of, age. cbn.
      rewrite Rmin_right by lra. now apply unused_term. }
  unfold unbilled in Bound. rewrite sum_zero in Bound; [lra|].
  intros [|x] _; cbn; [destruct w0|]; lra.
Qed.
