(** Consistency, by a bank. Each request earns 5/3 of its charge and waste, and αλ/3 more after a
    long gap; it spends what it costs, with trailing copies counted at length αλ.

    A long gap leaves 2h over, where h = (1-α)λ/3. The only danger is special time that the
    schedule covers without waste, by a kept copy younger than λ. That can cost 3h, so the bank
    may run a debt of up to h, which that very copy backs. *)
From Replicheck Require Import algorithms.Service algorithms.Offline.
From Replicheck Require Theorems.

Section Consistency.
Variables (lam alpha : R) (plan : schedule).
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1).
Hypothesis Proper : forall c, In c (copies plan) -> 0 <= since c <= until c.
Notation intended := (intended lam alpha).
Notation expiry := (expiry lam alpha).
Notation short := (alpha * lam).
Notation margin := ((lam - alpha * lam) / 3). (* h *)
Let Short := short_range lam alpha Lam Alpha.

(** The special time that could still pass after [t] before the gap of [x] reaches λ. *)
Definition room h t x := Rmax (lam - Rmax (t - asked h x) short) 0.

Lemma room_range h t x : 0 <= room h t x <= 3 * margin.
Proof. unfold room. piecewise. Qed.

Lemma room_falls h t x : now h <= t -> room h t x <= room h (now h) x.
Proof. unfold room. intros. piecewise. Qed.

Lemma room_prepaid h x : asked h x <= now h ->
  0 <= prepaid lam h x /\ 3 * margin <= room h (now h) x + prepaid lam h x.
Proof. unfold room, prepaid. intros. piecewise. Qed.

(** Special time either is waste for a kept copy, or uses up its room. *)
Lemma room_special h t x special : 0 < special <= t - now h -> special <= t - asked h x - short ->
  special <= overdue lam h t x + room h (now h) x - room h t x /\
  (room h t x = 0 \/ room h t x + special <= 3 * margin).
Proof. unfold room, overdue. intros. piecewise. Qed.

Lemma room_fresh h x : now h <= asked h x -> room h (now h) x = 3 * margin.
Proof. unfold room. intros. piecewise. Qed.

(** The invariant, at time [t] with the latest request at [s]. The bank is not negative, or a kept
    copy backs its debt. And it is prepared for the next request of every other server. *)
Definition backs h t s bank debtor :=
  debtor <> s /\ kept plan h t debtor /\ soon h debtor = false /\ room h t debtor <= bank + margin.
Definition prepared h t bank x :=
  if soon h x then margin <= bank else room h t x - 2 * margin <= bank.
Definition sound h t s bank :=
  (0 <= bank \/ exists debtor, backs h t s bank debtor) /\ forall x, x <> s -> prepared h t bank x.

Lemma sound_next h r bank : sound h (time r) (server r) bank ->
  sound (next h r) (time r) (server r) bank.
Proof.
  intros [Solvent Prepared]. split.
  - destruct Solvent as [|(d & N & K & D)]; [now left|right]. exists d. unfold backs, room.
    rewrite kept_next by easy. simpl. now rewrite !update_other.
  - intros x N. unfold prepared, room. simpl. rewrite !update_other by easy. now apply Prepared.
Qed.

Section Request.
Variables (h : history) (r : request) (bank idling loss : R).
Notation t := (time r).
Notation s := (server r).
Hypotheses (Sane : sane lam h) (Later : now h <= t) (Expected : expected lam h r).
Hypotheses (Sound : sound h (now h) (last h) bank) (Waste : waste lam plan h t idling loss).

Lemma debt_is_small : - margin <= bank.
Proof.
  destruct Sound as [[|(d & _ & _ & _ & ?)] _]; [|pose proof (room_range h (now h) d)]; lra.
Qed.

(** If the debtor's copy is lost, what it had prepaid settles the debt. *)
Lemma debtor_stays_or_pays : 0 <= bank + loss \/
  exists d, backs h (now h) (last h) bank d /\ kept plan h t d.
Proof.
  destruct Waste as (_ & ? & _ & Lost & _), Sound as [[|(d & Backs)] _]; [left; lra|].
  destruct (Lost d) as [|Paid]; [apply Backs|right; eauto|left].
  pose proof (room_prepaid h d (asked_past _ _ d Sane)). destruct Backs as (_ & _ & _ & ?). lra.
Qed.

(** A short gap is a hit, and costs the bank nothing. *)
Lemma after_short_gap bank' : soon h s = true -> bank + loss <= bank' -> sound h t s bank'.
Proof.
  intros Soon Gain. destruct Waste as (_ & ? & _), Sound as [_ Prepared]. split.
  - destruct debtor_stays_or_pays as [|(d & (_ & _ & ? & ?) & ?)]; [left; lra|right].
    exists d. pose proof (room_falls h t d Later). repeat split; auto; [congruence|lra].
  - intros x N. pose proof (room_falls h t x Later). pose proof (room_range h t x).
    unfold prepared in *. destruct (Nat.eq_dec x (last h)) as [E|E].
    + specialize (Prepared s ltac:(congruence)). rewrite Soon in Prepared. destruct (soon h x); lra.
    + specialize (Prepared x E). destruct (soon h x); lra.
Qed.

(** Earning 2h puts everything right. *)
Lemma after_earning bank' : bank + 2 * margin <= bank' -> sound h t s bank'.
Proof.
  pose proof debt_is_small. split; [left; lra|].
  intros x _. pose proof (room_range h t x). unfold prepared. destruct (soon h x); lra.
Qed.

(** With special time, no server predicts "within". If the copy that covers this time is not the
    latest request's, the bank was prepared for it. If it is, it becomes the debtor. *)
Lemma after_special_time k bank' : (forall x, expiry h x <= expiry h k) -> expiry h k < t ->
  bank + 2 * margin + idling + loss - (t - expiry h k)
    + (if (k =? s)%nat then lam else 0) <= bank' ->
  sound h t s bank'.
Proof.
  intros Keeper Expired Gain. pose proof debt_is_small as Floor.
  destruct (nothing_promised _ _ h r k Expected Keeper Expired) as [None Ends].
  assert (Prepared : forall x, x <> last h -> room h (now h) x - 2 * margin <= bank).
  { intros x P%Sound. unfold prepared in P. now rewrite None in P. }
  assert (Now : expiry h k = now h + short).
  { pose proof (Keeper (last h)). pose proof (asked_past _ _ k Sane). destruct Sane as (_ & ? & _).
    rewrite !Ends in *. lra. }
  pose proof (fun x => room_special h t x (t - expiry h k) ltac:(lra)
                         ltac:(pose proof (asked_past _ _ x Sane); lra)) as Uses.
  assert (Least : bank + 2 * margin + idling + loss - (t - expiry h k) <= bank')
    by (destruct (k =? s)%nat; lra).
  destruct Waste as (? & ? & Over & _ & [[v Covers]|]); [|apply after_earning; lra].
  pose proof (Over v Covers). pose proof (proj1 (Uses v)).
  pose proof (room_range h t v). pose proof (room_range h (now h) v).
  split.
  - assert (Other : forall x, x <> last h -> kept plan h t x -> 0 <= bank').
    { intros x ?%Prepared ?%Over. pose proof (proj1 (Uses x)). pose proof (room_range h t x). lra. }
    destruct debtor_stays_or_pays as [|(d & [? _] & ?)]; [|left; eauto].
    destruct (Nat.eq_dec v (last h)); [|left; eauto].
    destruct (Nat.eq_dec v s); [left|right; exists v; repeat split; auto; lra].
    destruct (Nat.eqb_spec k s); [lra|].
    pose proof (Prepared k ltac:(congruence)). pose proof (Ends k).
    pose proof (room_fresh h k ltac:(lra)). lra.
  - intros x _. unfold prepared. rewrite None. pose proof (proj2 (Uses x)). lra.
Qed.

Definition bonus := if soon h s then 0 else short / 3.

Lemma bank_stays_sound special fee : service lam alpha h r special fee ->
  sound h t s (bank + 5 / 3 * (charge lam h r + idling + loss) + bonus
               - (special + fee + regular lam alpha h r)).
Proof.
  intros Cases. pose proof Waste as (? & ? & _). pose proof Expected as [Soon Long].
  pose proof (asked_past _ _ s Sane). specialize (Soon s).
  assert (Own : expiry h s = asked h s + duration lam alpha (soon h s)) by easy.
  unfold bonus, charge, regular, Service.intended, service in *.
  destruct (soon h s) eqn:E; simpl in *.
  - specialize (Soon eq_refl). apply after_short_gap; [easy|].
    destruct Cases as [|[(? & _)|(k & [Keeper _] & ? & _)]];
      [piecewise|lra|specialize (Keeper s); lra].
  - specialize (Long eq_refl). rewrite !Rmin_right by lra.
    destruct Cases as [|[(_ & _ & ?)|(k & [Keeper _] & ? & -> & ->)]];
      [lra|apply after_earning; lra|].
    apply (after_special_time k); auto. destruct (k =? s)%nat; lra.
Qed.

(** A long gap is charged λ, so α/3 of what the ledger counts pays the bonus. *)
Lemma bonus_is_covered : bonus <= alpha / 3 * (charge lam h r + idling + loss).
Proof.
  destruct Waste as (? & ? & _), Expected as [_ Long]. pose proof (asked_past _ _ s Sane).
  unfold bonus, charge. destruct (soon h s); [|specialize (Long eq_refl)]; split_extremum; nra.
Qed.
End Request.

(** What a promised request will give back of its server's trailing copy. *)
Definition refundable (_ : R) (soon : bool) := duration lam alpha soon - short.

Lemma run_is_consistent servers : NoDup servers -> forall rs h m bank,
  (forall r, In r rs -> In (server r) servers /\ served plan r) ->
  sane lam h -> tracks lam alpha h m -> ordered (now h) rs -> promised lam h rs -> correct lam rs ->
  sound h (now h) (last h) bank ->
  allocated (fold_left (serve lam alpha) rs m) - (committed m - total servers refundable h - short)
  <= (5 + alpha) / 3 * uncounted lam plan h + bank.
Proof.
  intros Distinct. induction rs as [|r rs IH]; cbn [fold_left];
    intros h m bank Each Sane Tracks O Promised Correct Sound.
  - (* At the end, what the debtor has prepaid is still uncounted, and covers the debt. *)
    rewrite (allocated_committed _ _ Lam Alpha h m Sane Tracks). unfold total, Service.intended.
    rewrite Promised, sum_zero by (intros; rewrite Promised; unfold refundable; simpl; lra).
    pose proof (uncounted_nonneg lam plan Lam Proper h Sane).
    assert (0 <= alpha * uncounted lam plan h) by nra. simpl.
    destruct Sound as [[|(d & _ & Kept & _ & ?)] _]; [lra|].
    pose proof (uncounted_prepaid lam plan Lam Proper h d Sane Kept).
    pose proof (room_prepaid h d (asked_past _ _ d Sane)). lra.
  - destruct O as [T O], Correct as [Right Correct], (Each r (or_introl eq_refl))
      as [Listed Served].
    destruct (serve_spec _ _ Lam Alpha h m r Sane Tracks T) as [Service Cost].
    destruct (ledger lam plan Lam Proper h r Sane T Served) as (idling & loss & Waste & Ledger).
    pose proof (promised_expected _ _ _ _ O Promised) as Expected.
    pose proof (bank_stays_sound h r bank idling loss Sane T Expected Sound Waste _ _ Service)
      as Sound'.
    pose proof (bonus_is_covered h r idling loss Sane T Expected Waste).
    specialize (IH (next h r) _ _ ltac:(simpl in Each; auto) (sane_next _ _ _ Sane T)
                  (serve_tracks _ _ Lam Alpha h m r Sane Tracks T) O
                  (promised_next _ _ _ _ Promised Right) Correct (sound_next _ _ _ Sound')).
    rewrite Cost, total_next in IH by easy. unfold refundable at 2 3, Service.intended in IH.
    apply (Rmult_le_compat_l alpha) in Ledger as Scaled; lra.
Qed.

Lemma sound_start w0 : sound (start lam w0) 0 0 0.
Proof. split; [left; lra|]. intros [|x] N; [easy|]. unfold prepared, room. cbn. piecewise. Qed.
End Consistency.

Theorem consistency : Theorems.consistency.
Proof.
  intros lam alpha w0 rs plan Lam Alpha O [Right Correct] F.
  destruct (servers_exist rs) as (servers & Distinct & Zero & Listed).
  pose proof
      (run_is_consistent lam alpha plan Lam Alpha (proj1 F) servers Distinct rs (start lam w0) _ 0
    (fun r I => conj (Listed r I) (feasible_served _ _ F r I)) (sane_start _ _ Lam)
    (tracks_start _ _ Lam Alpha w0) O (promised_start _ _ _ Lam O Right) Correct
    (sound_start lam alpha plan Lam Alpha w0)) as Bound.
  rewrite committed_start, total_start in Bound by (auto; unfold refundable; simpl; lra).
  pose proof (uncounted_start lam plan Lam (proj1 F) w0). unfold algorithm_1, refundable in *. nra.
Qed.
