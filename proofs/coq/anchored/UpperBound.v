(** The consistency of `anchored`: the bank of Potential.v against the ledger of any schedule.

    The bank is ready for whatever copy the schedule keeps, or else it runs a debt that a kept copy
    backs. If that copy's long gap ends, the bank holds what this request needs. If the copy is
    lost, or the instance ends, what it has prepaid makes the bank ready. *)
From Replicheck Require Import anchored.Refinement anchored.Potential anchored.Ratio.
From Replicheck Require Theorems.

Section UpperBound.
Variables (lam linger delta : R) (plan : schedule).
Hypothesis Suffices : suffices lam linger delta.
Hypothesis Proper : forall c, In c (copies plan) -> 0 <= since c <= until c.
Notation well_formed := (well_formed lam linger).
Notation need := (need lam linger delta).
Notation ready := (ready lam linger delta).
Let Lam : 0 < lam := proj1 Suffices.
Let Stay : 0 <= linger * lam <= lam := proj1 (proj2 Suffices).

Definition deposit h t x := Rmin (t - asked h x) lam.

Definition backs h t st bank debtor :=
  kept plan h t debtor /\ soon h debtor = false /\ need h t st debtor <= bank /\
  ready h t st (bank + deposit h t debtor).
Definition sound h t st bank := ready h t st bank \/ exists debtor, backs h t st bank debtor.

Section Waiting.
Variables (h : history) (st : model) (t earned idling loss : R).
Hypotheses (Sane : sane lam h) (Open : lists_open h st) (Formed : well_formed h (now h) st).
Hypotheses (Later : now h <= t) (Waste : waste lam plan h t idling loss).
Hypothesis Earned : (if some (opened st) then delta * (t - now h) else 0) <= earned.
Notation drift := (earned - anchor_storage st (now h) t).
Let Ready := ready_after_wait lam linger delta Suffices h st t earned Sane Open Formed Later Earned.

(** The time that a kept copy covers is waste, or adds to its deposit. *)
Lemma keeps_backing bank bank' d : kept plan h t d -> soon h d = false ->
  need h (now h) st d <= bank -> ready h (now h) st (bank + deposit h (now h) d) ->
  bank + drift + idling <= bank' -> backs h t (elapse st t) bank' d.
Proof.
  intros Kept Closed Has Backed%Ready Gain. destruct Waste as (_ & _ & Over & _).
  specialize (Over d Kept). do 2 (split; [easy|]). split.
  - eapply Rle_trans; [apply need_after_wait; eassumption|lra].
  - apply (ready_more _ _ _ _ _ _ _ _ Backed). clear Earned Ready Backed.
    unfold deposit, overdue in *. destruct (some (opened st)); piecewise.
Qed.

Lemma ready_then_sound bank bank' : ready h (now h) st bank -> bank + drift + idling <= bank' ->
  sound h t (elapse st t) bank'.
Proof.
  intros Before Gain. pose proof (Ready _ Before) as After.
  pose proof (closed_if_none_open h st Open) as Closed. pose proof keeps_backing as Backing.
  destruct Waste as (? & _ & _ & _ & Covered). clear Earned Ready.
  destruct (opened st); [destruct Covered as [[d Kept]|]|]; cbn [some] in After;
    try (left; apply (ready_more _ _ _ _ _ _ _ _ After); lra).
  right. exists d. apply (Backing bank); auto; [apply Before|].
  apply (ready_more _ _ _ _ _ _ _ _ Before). pose proof (asked_past _ _ d Sane).
  unfold deposit. piecewise.
Qed.

Lemma sound_after_wait bank : sound h (now h) st bank ->
  sound h t (elapse st t) (bank + drift + idling + loss).
Proof.
  pose proof Waste as (_ & ? & _ & Lost & _). intros [Before|(d & Kept & Closed & Has & Backed)].
  - apply (ready_then_sound bank); [easy|lra].
  - destruct (Lost d Kept) as [Stays|Paid].
    + right. exists d. apply (keeps_backing bank); auto. lra.
    + apply (ready_then_sound _ _ Backed). unfold deposit, prepaid in *. lra.
Qed.
End Waiting.

Lemma sound_after_request h st r bank : sane lam h -> lists_open h st ->
  well_formed h (time r) st -> now h <= time r -> expected lam h r -> sound h (time r) st bank ->
  sound (next h r) (time r) (answer lam linger h st r) (bank + income lam delta h st r).
Proof.
  intros Sane Open Formed Later [_ Long] [Before|(d & Kept & Closed & Has & Backed)].
  { left. now apply ready_after_request. }
  destruct (Nat.eq_dec d (server r)) as [->|N]; [left; now apply ready_after_long_gap|right].
  exists d. unfold backs, deposit. rewrite kept_next by easy. cbn [next soon asked].
  rewrite !update_other by easy. do 2 (split; [easy|]). split.
  - eapply Rle_trans; [now apply need_after_request|lra].
  - eapply ready_more; [apply ready_after_request; eassumption|]. unfold deposit. lra.
Qed.

(** The policy has stored this much for the open gaps, and the ledger has yet to charge it. *)
Definition open_storage h st := sum (fun x => now h - asked h x) (opened st).

Lemma open_storage_next h st r : lists_open h st ->
  open_storage (next h r) (answer lam linger h (elapse st (time r)) r) =
  open_storage h st + INR (length (opened st)) * (time r - now h)
  - if soon h (server r) then time r - asked h (server r) else 0.
Proof.
  intros [Distinct Open]. unfold open_storage. rewrite <- sum_const, <- sum_add. simpl.
  rewrite opened_elapse. set (age := fun x => now h - asked h x + (time r - now h)).
  transitivity (sum age (without (server r) (opened st))).
  - destruct (within r); rewrite ?sum_cons, ?update_same, (sum_eq _ age); try lra;
      intros x [_ N]%in_without; unfold age; rewrite update_other by easy; lra.
  - destruct (soon h (server r)) eqn:S.
    + rewrite (sum_without age (server r) (opened st)) by (rewrite ?Open; easy). unfold age. lra.
    + rewrite without_absent; [lra|]. rewrite Open. congruence.
Qed.

Lemma solvent_at_the_end h st bank : sane lam h -> lists_open h st -> promised lam h [] ->
  sound h (now h) st bank -> 0 <= (1 + delta) * (uncounted lam plan h - open_storage h st) + bank.
Proof.
  intros Sane [_ Open] Promised Sound. unfold open_storage.
  rewrite sum_zero by (intros x S%Open; now rewrite Promised in S).
  pose proof (scaled _ _ _ Suffices _ (uncounted_nonneg lam plan Lam Proper h Sane)).
  destruct Sound as [[? _]|(d & Kept & _ & _ & [? _])]; [lra|].
  pose proof (uncounted_prepaid lam plan Lam Proper h d Sane Kept).
  unfold deposit, prepaid in *. lra.
Qed.

Lemma run_is_consistent rs : forall h st m bank, (forall r, In r rs -> served plan r) ->
  sane lam h -> lists_open h st -> well_formed h (now h) st -> tracks lam h (now h) st m ->
  ordered (now h) rs -> promised lam h rs -> correct lam rs -> sound h (now h) st bank ->
  spent (fold_left (on_request lam linger) rs m)
  <= spent m + (1 + delta) * (uncounted lam plan h - open_storage h st) + bank.
Proof.
  induction rs as [|r rs IH]; cbn [fold_left];
    intros h st m bank Served Sane Open Formed Tracks O Promised Correct Sound.
  { pose proof (solvent_at_the_end h st bank Sane Open Promised Sound). lra. }
  destruct O as [Later O], Correct as [Right Correct].
  pose proof (promised_expected _ _ _ _ O Promised) as Expected.
  destruct (request_tracks lam linger Stay h st m r) as [Tracks' Cost]; auto.
  destruct (ledger lam plan Lam Proper h r Sane Later (Served r (or_introl eq_refl)))
    as (idling & loss & Waste & Ledger).
  set (stored := INR (length (opened st)) * (time r - now h)) in *.
  assert (Earned : (if some (opened st) then delta * (time r - now h) else 0) <= delta * stored).
  { unfold stored. destruct (opened st) as [|x l]; cbn [some length]; [simpl; lra|].
    rewrite S_INR. pose proof (pos_INR (length l)).
    pose proof (scaled _ _ _ Suffices (INR (length l) * (time r - now h)) ltac:(nra)). lra. }
  pose proof (lists_open_elapse _ _ (time r) Open) as Open'.
  pose proof (well_formed_elapse _ _ _ _ _ _ Later Formed) as Formed'.
  apply (sound_after_wait h st _ _ _ _ Sane Open Formed Later Waste Earned) in Sound.
  apply sound_after_request in Sound; auto.
  eapply Rle_trans; [eapply (IH (next h r)); try eassumption|].
  - simpl in Served. auto.
  - now apply sane_next.
  - now apply lists_open_answer.
  - now apply well_formed_answer.
  - now apply promised_next.
  - rewrite Cost, open_storage_next by easy. fold stored. clear Earned Sound.
    destruct Waste as (Idling & Loss & _), Expected as [Short Long].
    apply (scaled _ _ _ Suffices) in Idling, Loss.
    apply Rle_minus, Ropp_le_contravar in Ledger. rewrite Ropp_0 in Ledger.
    apply (scaled _ _ _ Suffices) in Ledger. unfold income, fee, hits, charge in *.
    specialize (Short (server r)). destruct (soon h (server r)); cbn [orb].
    + specialize (Short eq_refl). rewrite Rmin_left in Ledger; lra.
    + specialize (Long eq_refl). rewrite Rmin_right in Ledger; lra.
Qed.

Lemma ready_at_first w0 : ready (start lam w0) 0 (first_model lam linger w0) 0.
Proof.
  pose proof (constants _ _ _ Suffices). split; [lra|].
  destruct w0; intros [|x]; unfold Potential.need, room, plenty in *; cbn; piecewise.
Qed.
End UpperBound.

Theorem anchored_consistency : Theorems.anchored_consistency.
Proof.
  intros lam linger w0 rs plan Lam Linger O [Right Correct] F.
  pose proof (ratio_range linger Linger) as Range.
  destruct (ratio_cases linger (proj1 Linger)) as (Falling & Rising & _).
  set (c := anchored_ratio linger) in *.
  assert (Suffices : suffices lam linger (c - 1)).
  { apply (Rmult_le_compat_r lam) in Falling, Rising; try lra. repeat split; (lra || nra). }
  eapply Rle_trans.
  - apply (run_is_consistent lam linger (c - 1) plan Suffices (proj1 F) rs (start lam w0)
             (first_model lam linger w0) _ 0); auto using sane_start, promised_start.
    + now apply feasible_served.
    + apply lists_open_first.
    + apply well_formed_first.
    + apply tracks_first; apply Suffices.
    + left. now apply ready_at_first.
  - pose proof (uncounted_start lam plan Lam (proj1 F) w0) as Cost.
    apply (Rmult_le_compat_l c) in Cost; [|lra].
    set (owed := uncounted _ _ _) in *. clearbody owed. destruct w0; cbn; lra.
Qed.
