(** The surpluses of `balanced` follow the optimum: no feasible schedule costs less than the sum of
    the rises that they give. This holds for any predictions. *)
From Replicheck Require Export algorithms.Offline balanced.Plan.

Section Optimum.
Variable lam : R.
Hypothesis Lam : 0 < lam.

Definition age_of m x := age lam (notes m x) (latest_time m).
Definition surplus_of m x := surplus (notes m x).

(** The notes say what the history does, and each surplus is between 0 and its server's age. *)
Definition follows m h := sane lam h /\ latest_time m = now h /\ forall x,
  noted_at (notes m x) = asked h x /\ said_within (notes m x) = soon h x /\
  0 <= surplus_of m x <= age_of m x.

Definition covered m r :=
  let lag := age lam (notes m (server r)) (time r) - surplus_of m (server r) in
  if is_busy m then Rmax lag (time r - latest_time m) else lag.

(** A request is charged its capped gap, and the optimum must cover the rest of the pause. *)
Definition rise m r :=
  age lam (notes m (server r)) (time r) + (time r - latest_time m) - covered m r.
Fixpoint rises m rs :=
  match rs with [] => 0 | r :: later => rise m r + rises (react lam m r) later end.

Lemma other_note m r x : x <> server r -> notes (react lam m r) x =
  Note (noted_at (notes m x)) (said_within (notes m x))
       (Rmin (surplus_of m x + covered m r) (age lam (notes m x) (time r))).
Proof. intros Other%Nat.eqb_neq. cbn. unfold notes_after. now rewrite Other. Qed.

Lemma covered_bounds m h r : follows m h -> now h <= time r ->
  0 <= age lam (notes m (server r)) (time r) - surplus_of m (server r) <= covered m r.
Proof.
  intros (_ & Now & Each) T. destruct (Each (server r)) as (_ & _ & Range).
  unfold covered, age_of, age in *. destruct is_busy; piecewise.
Qed.

Lemma follows_r0 w0 : follows (after_r0 lam w0) (start lam w0).
Proof.
  split; [now apply sane_start|]. split; [easy|].
  intros [|x]; do 2 (split; [easy|]); unfold age_of, age; cbn; piecewise.
Qed.

Lemma follows_next m h r : follows m h -> now h <= time r -> follows (react lam m r) (next h r).
Proof.
  intros Follows T. pose proof (covered_bounds _ _ _ Follows T).
  destruct Follows as (Sane & Now & Each). split; [now apply sane_next|]. split; [easy|].
  intros x. unfold age_of, surplus_of. cbn [asked soon next]. unfold update. tests.
  - subst. cbn [notes react]. rewrite own_note. unfold age. cbn. do 2 (split; [easy|]). piecewise.
  - rewrite other_note by easy. destruct (Each x) as (? & ? & ?). do 2 (split; [easy|]).
    unfold age_of, age in *. cbn. piecewise.
Qed.

Variable plan : schedule.
Hypothesis Proper : forall c, In c (copies plan) -> 0 <= since c <= until c.

(** The rises so far may be ahead of the ledger, but only by the lag of a copy that is kept. *)
Definition may_lead m h t (lead : R) :=
  lead <= 0 \/ exists x, kept plan h t x /\ lead <= age lam (notes m x) t - surplus_of m x.

Lemma lead_after_pause m h t lead idling loss : follows m h -> now h <= t ->
  waste lam plan h t idling loss -> may_lead m h (now h) lead ->
  may_lead m h t (lead + (t - now h) - idling - loss).
Proof.
  intros (Sane & Now & Each) T (? & ? & Overdue & Lost & Cover) Lead.
  assert (Goes_on : forall x, kept plan h t x -> lead - loss <= age_of m x - surplus_of m x ->
                    may_lead m h t (lead + (t - now h) - idling - loss)).
  { intros x Kept Lag. right. exists x. split; [easy|]. apply Overdue in Kept.
    destruct (Each x) as (Asked & _). unfold overdue, age_of, age in *. rewrite Asked, Now in *.
    piecewise. }
  assert (Anew : lead <= loss -> may_lead m h t (lead + (t - now h) - idling - loss)).
  { intros ?. destruct Cover as [[x Kept]|]; [|left; lra]. apply (Goes_on x Kept).
    destruct (Each x) as (_ & _ & ?). lra. }
  destruct Lead as [|(x & [Kept|Loss]%Lost & Lag)]; [apply Anew; lra|..].
  - apply (Goes_on x Kept). unfold age_of. rewrite Now. lra.
  - apply Anew. destruct (Each x) as (Asked & _ & ?). unfold prepaid, age in *.
    rewrite Asked in *. lra.
Qed.

Lemma rises_uncounted rs : forall m h lead, follows m h -> ordered (now h) rs ->
  (forall r, In r rs -> served plan r) -> may_lead m h (now h) lead ->
  lead + rises m rs <= uncounted lam plan h.
Proof.
  induction rs as [|r rs IH]; intros m h lead Follows O Served Lead;
    pose proof Follows as (Sane & Now & Each); cbn [rises].
  - pose proof (uncounted_nonneg lam plan Lam Proper h Sane).
    destruct Lead as [|(x & Kept%(uncounted_prepaid lam plan Lam Proper h x Sane) & Lag)]; [lra|].
    destruct (Each x) as (Asked & _ & ?). unfold prepaid, age in *. rewrite Asked in *. lra.
  - destruct O as [T O]. pose proof (covered_bounds _ _ _ Follows T).
    destruct (ledger lam plan Lam Proper h r Sane T) as (idling & loss & Waste & Ledger);
      [apply Served; now left|].
    apply (lead_after_pause _ _ _ _ _ _ Follows T Waste) in Lead.
    assert (Next : may_lead (react lam m r) (next h r) (time r)
                     (lead + (time r - now h) - idling - loss - covered m r)).
    { destruct Lead as [|(x & Kept & Lag)]; [left; lra|].
      destruct (Nat.eq_dec x (server r)) as [->|Other]; [left; lra|right].
      exists x. split; [now apply kept_next|]. unfold surplus_of at 1. rewrite other_note by easy.
      unfold age in *. cbn [noted_at surplus]. piecewise. }
    apply IH in Next; [|now apply follows_next|easy|simpl in Served; auto].
    unfold rise, age, charge in *. rewrite (proj1 (Each _)), Now. lra.
Qed.
End Optimum.

Lemma rises_within_cost lam w0 rs plan : 0 < lam -> ordered 0 rs -> feasible rs plan ->
  rises lam (after_r0 lam w0) rs <= schedule_cost lam plan.
Proof.
  intros Lam O F. pose proof (uncounted_start lam plan Lam (proj1 F) w0).
  assert (0 + rises lam (after_r0 lam w0) rs <= uncounted lam plan (start lam w0)); [|lra].
  apply rises_uncounted; try apply F; auto using follows_r0; [now apply feasible_served|left; lra].
Qed.
