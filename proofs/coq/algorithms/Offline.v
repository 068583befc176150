(** What any feasible schedule pays, by a ledger that is kept for each of its copies.

    Each request is charged min(gap, λ). A copy is kept if it has been there since its server's
    latest request; it has then prepaid min(age, λ) of the next charge. All other spending is waste:
    idle storage, and what a kept copy had prepaid when it is lost. *)
From Replicheck Require Export algorithms.History.

Definition overlap (u v : R) c := Rmax (Rmin v (until c) - Rmax u (since c)) 0.

Lemma overlaps_nonneg u v l : 0 <= sum (overlap u v) l.
Proof. apply sum_nonneg. intros. apply Rmax_r. Qed.

(** Intervals that cover (u, v) are at least as long as it: take one out, and the others cover
    what lies before it and what lies after it. *)
Lemma covering l : (forall c, In c l -> since c <= until c) -> forall u v,
  (forall t, u < t < v -> exists c, In c l /\ alive c t) -> v - u <= sum (overlap u v) l.
Proof.
  induction l as [|c l IH]; intros Proper u v Cover.
  - simpl. destruct (leb_spec v u); [lra|]. destruct (Cover ((u + v) / 2)) as (? & [] & _). lra.
  - assert (since c <= until c) by (apply Proper; now left).
    specialize (IH ltac:(simpl in Proper; auto)).
    assert (Before : Rmin v (since c) - u <= sum (overlap u (Rmin v (since c))) l).
    { apply IH. intros t T.
      destruct (Cover t) as (d & [<-|I] & L); eauto; unfold alive in *; piecewise. }
    assert (After : v - Rmax u (until c) <= sum (overlap (Rmax u (until c)) v) l).
    { apply IH. clear Before. intros t T.
      destruct (Cover t) as (d & [<-|I] & L); eauto; unfold alive in *; piecewise. }
    assert (Both : sum (overlap u (Rmin v (since c))) l + sum (overlap (Rmax u (until c)) v) l
                   <= sum (overlap u v) l).
    { rewrite <- sum_add. apply sum_le. intros d _. clear Before After. unfold overlap. piecewise. }
    pose proof (overlaps_nonneg u (Rmin v (since c)) l).
    pose proof (overlaps_nonneg (Rmax u (until c)) v l).
    rewrite sum_cons. unfold overlap at 1. clear IH Cover Proper. piecewise.
Qed.

Section Ledger.
Variables (lam : R) (plan : schedule).
Hypothesis Lam : 0 < lam.
Hypothesis Proper : forall c, In c (copies plan) -> 0 <= since c <= until c.

Definition keeps h t c := (since c <=? asked h (site c)) && (t <=? until c).
Definition kept h t x :=
  exists c, In c (copies plan) /\ site c = x /\ since c <= asked h x /\ t <= until c.
Definition prepaid h x := Rmin (now h - asked h x) lam.

(** The storage up to [t] of a kept copy that is older than λ. *)
Definition overdue h t x := Rmax (t - asked h x - Rmax (now h - asked h x) lam) 0.

(** The part of a copy's cost that is neither charged nor counted as waste yet. *)
Definition rest h c :=
  if keeps h (now h) c then prepaid h (site c) + until c - now h
  else if now h <=? until c then lam + until c - Rmax (since c) (now h) else 0.
Definition uncounted h := sum (rest h) (copies plan).

Definition charged h r c :=
  if (site c =? server r)%nat && (since c <=? time r) && (time r <=? until c)
  then charge lam h r else 0.
Definition idle h t c := if keeps h t c then overdue h t (site c) else overlap (now h) t c.
Definition lost h t c := if keeps h (now h) c && negb (keeps h t c) then prepaid h (site c) else 0.

Lemma copy_pays h r c : asked h (site c) <= now h -> now h <= time r -> since c <= until c ->
  rest (next h r) c + (charged h r c + (idle h (time r) c + lost h (time r) c)) <= rest h c.
Proof.
  intros. unfold rest, charged, idle, lost, keeps, prepaid, overdue, overlap, charge. simpl.
  unfold update. destruct (Nat.eqb_spec (site c) (server r)) as [<-|]; cbn [andb]; tests; piecewise.
Qed.

Definition served r :=
  (exists c, In c (copies plan) /\ site c = server r /\ alive c (time r)) /\
  forall t, 0 <= t <= time r -> exists c, In c (copies plan) /\ alive c t.

(** The waste up to [t]. If no kept copy covers the step, all the storage that does is idle. *)
Definition waste h t (idling loss : R) := 0 <= idling /\ 0 <= loss /\
  (forall x, kept h t x -> overdue h t x <= idling) /\
  (forall x, kept h (now h) x -> kept h t x \/ prepaid h x <= loss) /\
  ((exists x, kept h t x) \/ t - now h <= idling).

Lemma waste_adds_up h r : sane lam h -> served r ->
  waste h (time r) (sum (idle h (time r)) (copies plan)) (sum (lost h (time r)) (copies plan)).
Proof.
  intros Sane [_ Cover]. set (t := time r) in *.
  assert (Idle : forall c, In c (copies plan) -> 0 <= idle h t c).
  { intros c _. unfold idle. destruct keeps; apply Rmax_r. }
  assert (Lost : forall c, In c (copies plan) -> 0 <= lost h t c).
  { intros c _. unfold lost, prepaid. pose proof (asked_past _ _ (site c) Sane).
    destruct andb; piecewise. }
  repeat split; auto using sum_nonneg.
  - intros x (c & I & <- & ? & ?). eapply Rle_trans; [|apply (term_le_sum _ _ c Idle I)].
    unfold idle, keeps. tests; lra.
  - intros x (c & I & <- & ? & ?). destruct (leb_spec t (until c)); [left; exists c; auto|right].
    eapply Rle_trans; [|apply (term_le_sum _ _ c Lost I)]. unfold lost, keeps. tests; lra.
  - destruct (find (keeps h t) (copies plan)) as [c|] eqn:F.
    + apply find_some in F as [I [?%leb_iff ?%leb_iff]%andb_true_iff]. left. exists (site c), c.
      auto.
    + right. rewrite (sum_eq _ (overlap (now h) t)).
      * destruct Sane. apply covering; [apply Proper|]. intros; apply Cover; lra.
      * intros c I. unfold idle. now rewrite (find_none _ _ F c I).
Qed.

(** Each request takes its charge and the waste out of what is uncounted. *)
Lemma ledger h r : sane lam h -> now h <= time r -> served r -> exists idling loss,
  waste h (time r) idling loss /\
  uncounted (next h r) + charge lam h r + idling + loss <= uncounted h.
Proof.
  intros Sane T Served. do 2 eexists. split; [now apply waste_adds_up|].
  destruct Served as [(c & I & E & [? ?]) _].
  assert (charge lam h r <= sum (charged h r) (copies plan)).
  { eapply Rle_trans; [|apply (term_le_sum _ _ c); auto].
    - unfold charged. tests; (lra || congruence).
    - intros d _. unfold charged, charge. pose proof (asked_past _ _ (server r) Sane).
      destruct andb; piecewise. }
  pose proof (sum_le _ (rest h) (copies plan)
    (fun d J => copy_pays h r d (asked_past _ _ _ Sane) T (proj2 (Proper d J)))) as Each.
  rewrite !sum_add in Each. unfold uncounted. lra.
Qed.

Lemma rest_nonneg h : sane lam h -> forall c, In c (copies plan) -> 0 <= rest h c.
Proof.
  intros Sane c ?%Proper. pose proof (asked_past _ _ (site c) Sane).
  unfold rest, keeps, prepaid. tests; piecewise.
Qed.

Lemma uncounted_nonneg h : sane lam h -> 0 <= uncounted h.
Proof. intros. now apply sum_nonneg, rest_nonneg. Qed.

Lemma uncounted_prepaid h x : sane lam h -> kept h (now h) x -> prepaid h x <= uncounted h.
Proof.
  intros Sane (c & I & <- & ? & ?).
  eapply Rle_trans; [|apply (term_le_sum _ _ c (rest_nonneg h Sane) I)].
  unfold rest, keeps. tests; lra.
Qed.

Lemma uncounted_start w0 : uncounted (start lam w0) <= schedule_cost lam plan.
Proof.
  unfold uncounted, copies, schedule_cost. rewrite sum_cons. apply Rplus_le_compat.
  - pose proof (Proper _ (or_introl eq_refl)). unfold rest, keeps, prepaid. cbn in *.
    tests; piecewise.
  - apply sum_le. intros c I. pose proof (Proper c (or_intror I)).
    unfold rest, keeps, prepaid. simpl. unfold update. tests; piecewise.
Qed.

(** A step that is longer than λ wastes the excess, whichever copy covers it. *)
Lemma long_step_wastes h t idling loss : sane lam h -> waste h t idling loss ->
  Rmax (t - now h - lam) 0 <= idling.
Proof.
  intros Sane (? & _ & Over & _ & [[x K%Over]|]); [|piecewise].
  pose proof (asked_past _ _ x Sane). unfold overdue in K. piecewise.
Qed.

Lemma shares_uncounted rs : forall h, sane lam h -> ordered (now h) rs ->
  (forall r, In r rs -> served r) -> shares lam h rs <= uncounted h.
Proof.
  induction rs as [|r rs IH]; intros h Sane O F; [now apply uncounted_nonneg|].
  destruct O as [T O], (ledger h r Sane T (F r (or_introl eq_refl))) as (idling & loss & W & L).
  specialize (IH (next h r) (sane_next _ _ _ Sane T) O ltac:(simpl in F; auto)).
  pose proof (long_step_wastes _ _ _ _ Sane W). destruct W as (_ & ? & _).
  cbn [shares]. unfold share. lra.
Qed.

Lemma kept_next h r x : x <> server r -> kept (next h r) (time r) x <-> kept h (time r) x.
Proof. intros N. unfold kept. simpl. now rewrite update_other. Qed.
End Ledger.

Lemma feasible_served rs plan : feasible rs plan -> forall r, In r rs -> served plan r.
Proof. intros (_ & Local & Cover) r I. split; eauto. Qed.

(** OPTL ≤ OPT. *)
Lemma shares_within_cost lam w0 rs plan : 0 < lam -> ordered 0 rs -> feasible rs plan ->
  shares lam (start lam w0) rs <= schedule_cost lam plan.
Proof.
  intros Lam O F. eapply Rle_trans; [|apply (uncounted_start lam plan Lam (proj1 F) w0)].
  apply (shares_uncounted lam plan Lam (proj1 F)); auto using sane_start. now apply feasible_served.
Qed.
