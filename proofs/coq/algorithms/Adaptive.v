(** The adapted algorithm is Algorithm 1 under the predictions that its monitor tells it. *)
From Replicheck Require Import algorithms.Service algorithms.Offline.
From Replicheck Require Theorems algorithms.Consistency algorithms.Misprediction.

Lemma shares_retold lam rs : forall h said, shares lam (retold h said) rs = shares lam h rs.
Proof.
  induction rs as [|r rs IH]; intros; [easy|]. cbn [shares]. f_equal. apply (IH (next h r)).
Qed.

Section Adaptive.
Variables (lam alpha beta : R) (servers : list nat).
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1) (Beta : 0 <= beta) (Distinct : NoDup servers).
Notation intended := (intended lam alpha).
Notation told := (told lam alpha beta).
Notation adapt := (adapt lam alpha beta).
Let Range := duration_range lam alpha Lam Alpha.
Let Short := short_range lam alpha Lam Alpha.

(** * What the monitor knows *)

(** OnlineU counts 2λ for each trailing copy. This is its excess over the copy's length. *)
Definition spare (asked : R) (soon : bool) :=
  if 0 <=? asked then 2 * lam - duration lam alpha soon else 0.

Definition remembers h a := forall r,
  match previous a r with
  | Some p => 0 <= time p /\ asked h (server r) = time p /\ soon h (server r) = within p
  | None => asked h (server r) = -2 * lam
  end.

Record watches h a := {
  watched_sane : sane lam h;
  watched_machine : tracks lam alpha h (inner a);
  watched_last : In (last h) servers;
  watched_past : remembers h a;
  watched_upper : onlineU a = committed (inner a) + total servers spare h }.

Definition first_monitor := Monitor (boot lam alpha true) (2 * lam) 0 [r0 true].

Lemma watches_start : In 0%nat servers -> watches (start lam true) first_monitor.
Proof.
  split; auto using sane_start; cbn [first_monitor inner onlineU].
  - now apply tracks_start.
  - intros [t [|x] w]; cbn; [repeat split; lra|easy].
  - rewrite committed_start, total_start; auto; unfold spare; tests; lra.
Qed.

Lemma optL_next h a r : watches h a -> now h <= time r -> optL (adapt a r) = optL a + share lam h r.
Proof.
  intros [[? _] [Clock _] _ Past _] T. specialize (Past r). simpl. unfold next_optL, share, charge.
  rewrite Clock. destruct (previous a r); [destruct Past as (_ & -> & _); lra|].
  rewrite Rmin_right; lra.
Qed.

Lemma watches_next h a r : watches h a -> now h <= time r -> In (server r) servers ->
  watches (next h (told a r)) (adapt a r).
Proof.
  intros [Sane Tracks _ Past Upper] T Listed. pose proof (proj1 Sane).
  split; auto using sane_next.
  - now apply serve_tracks.
  - intros n. specialize (Past n). unfold previous in *. simpl. unfold update.
    rewrite (Nat.eqb_sym (server n)). tests; [simpl; repeat split; lra|easy].
  - cbn [Spec.adapt inner onlineU].
    rewrite (proj2 (serve_spec _ _ Lam Alpha h _ (told a r) Sane Tracks T)), total_next by easy.
    specialize (Past r). pose proof (Range (soon h (server r))).
    unfold next_onlineU, special_time, transfer_fee, transfer, holders, regular, Service.intended.
    cbn [Spec.told time server]. rewrite Upper. unfold spare at 3 4.
    destruct (previous a r); [destruct Past as (? & -> & ->)|rewrite Rmin_right by lra]; tests; lra.
Qed.

(** The allocated cost of a request: the previous request's copy now trails, and is counted. *)
Lemma allocated_next h a r : watches h a -> now h <= time r -> exists special fee,
  service lam alpha h r special fee /\
  allocated (inner (adapt a r)) = allocated (inner a) + special + fee + regular lam alpha h r
    - intended h (server r) + intended h (last h).
Proof.
  intros [Sane Tracks _ _ _] T.
  destruct (serve_spec _ _ Lam Alpha h _ (told a r) Sane Tracks T) as [Service Cost].
  do 2 eexists. split; [exact Service|]. cbn [Spec.adapt inner].
  rewrite (allocated_committed _ _ Lam Alpha h _ Sane Tracks),
    (allocated_committed _ _ Lam Alpha _ _ (sane_next _ _ (told a r) Sane T)
       (serve_tracks _ _ Lam Alpha h _ (told a r) Sane Tracks T)), Cost.
  unfold Service.intended at 2. cbn [next last soon]. rewrite update_same.
  unfold regular. cbn [Spec.told server time]. lra.
Qed.

(** * Robustness

    In fallback, the request after a short copy can cost 2(1-α)λ more than twice its share of
    OPTL. Call that the copy's risk. The cost and the risks stay within (2+β)·OPTL. *)

Definition risk (asked : R) (soon : bool) :=
  if 0 <=? asked then 2 * (lam - duration lam alpha soon) else 0.
Definition exposure h a := allocated (inner a) + total servers risk h.

Lemma exposure_range h a : watches h a -> allocated (inner a) <= exposure h a <= onlineU a.
Proof.
  intros [Sane Tracks _ _ ->]. unfold exposure.
  assert (0 <= total servers risk h).
  { apply sum_nonneg. intros x _. pose proof (Range (soon h x)). unfold risk. tests; lra. }
  assert (total servers risk h <= total servers spare h).
  { apply sum_le. intros x _. pose proof (Range (soon h x)). unfold risk, spare. tests; lra. }
  rewrite (allocated_committed _ _ Lam Alpha h _ Sane Tracks).
  pose proof (intended_range _ _ Lam Alpha h (last h)). lra.
Qed.

Lemma fallback_is_affordable h a r : watches h a -> now h <= time r -> In (server r) servers ->
  within (told a r) = true ->
  0 <= share lam h r /\
    exposure (next h (told a r)) (adapt a r) <= exposure h a + 2 * share lam h r.
Proof.
  intros Watches T Listed Full. pose proof (watched_sane _ _ Watches) as Sane. unfold exposure.
  destruct (allocated_next h a r Watches T)
    as (special & fee & Cases%(service_cases _ _ Lam _ _ _ _ Sane) & ->).
  rewrite total_next, Full by easy. cbn [Spec.told time server].
  pose proof (intended_range _ _ Lam Alpha h (server r)).
  pose proof (intended_range _ _ Lam Alpha h (last h)).
  pose proof (asked_range _ _ (server r) Sane). pose proof (proj1 Sane).
  unfold risk at 2 3. unfold share, charge, regular, Service.intended in *. simpl in *.
  tests; piecewise.
Qed.

Lemma run_is_robust rs : forall h a, (forall r, In r rs -> In (server r) servers) ->
  watches h a -> ordered (now h) rs -> exposure h a <= (2 + beta) * optL a ->
  let final := fold_left adapt rs a in
  allocated (inner final) <= (2 + beta) * (optL a + shares lam h rs) /\
  allocated (inner final) <= onlineU final.
Proof.
  induction rs as [|r rs IH]; cbn [fold_left shares]; intros h a Each Watches O Budget.
  - pose proof (exposure_range h a Watches). lra.
  - destruct O as [T O]. pose proof (Each r (or_introl eq_refl)) as Listed.
    pose proof (watches_next h a r Watches T Listed) as Watches'.
    rewrite <- Rplus_assoc, <- (optL_next h a r),
      <- (shares_retold _ _ _ (soon (next h (told a r)))) by easy.
    apply (IH (next h (told a r))); auto; [simpl in Each; auto|].
    destruct (trusts lam alpha beta a r) eqn:Trusts.
    + apply leb_iff in Trusts. eapply Rle_trans; [now apply exposure_range|exact Trusts].
    + destruct (fallback_is_affordable h a r); auto; [simpl; rewrite Trusts; apply orb_true_r|].
      rewrite (optL_next h a r) by easy. nra.
Qed.

(** * Consistency

    With correct predictions the cost stays within 2·OPTL, and OnlineU within 2nλ of the cost. So
    a "beyond" is overridden only while β·OPTL < 2nλ. Each "beyond" ends a chain of requests that
    began with r0 or with a long gap, so there have been at most OPTL/λ + 1 of them. *)

Notation n := (INR (length servers)).

Fixpoint as_told a rs :=
  match rs with [] => [] | r :: later => told a r :: as_told (adapt a r) later end.

Lemma as_told_runs rs : forall a,
  inner (fold_left adapt rs a) = fold_left (serve lam alpha) (as_told a rs) (inner a).
Proof. induction rs; intros; [easy|apply IHrs]. Qed.

Lemma as_told_ordered rs : forall a t, ordered t rs -> ordered t (as_told a rs).
Proof. induction rs; simpl; intros ? t []; auto. Qed.

Lemma as_told_truth r rs : forall a, truth lam r (as_told a rs) = truth lam r rs.
Proof. induction rs; intros; simpl; [easy|]. now rewrite IHrs. Qed.

Lemma as_told_corrected rs : forall a, correct lam rs ->
  corrected lam (as_told a rs) = rs /\ count (in_M2 lam alpha) (as_told a rs) = 0.
Proof.
  induction rs as [|r rs IH]; intros a; [easy|]. intros [Right [E Z]%(IH (adapt a r))].
  cbn [as_told corrected count]. unfold in_M2 at 1. rewrite E, Z, as_told_truth.
  change (truth lam (told a r) rs) with (truth lam r rs). rewrite <- Right.
  destruct r as [t x [|]]; simpl; rewrite ?andb_false_r; simpl; split; (easy || lra).
Qed.

Lemma onlineU_is_close h a : watches h a -> onlineU a <= allocated (inner a) + 2 * lam * n.
Proof.
  intros [Sane Tracks Last _ ->]. rewrite (allocated_committed _ _ Lam Alpha h _ Sane Tracks).
  assert (Each : forall x, spare (asked h x) (soon h x) <= 2 * lam).
  { intros x. pose proof (Range (soon h x)). unfold spare. tests; lra. }
  pose proof (sum_falls _ _ servers _ Each Last) as Sum. rewrite sum_const in Sum.
  destruct Sane as (? & ? & _). revert Sum. unfold spare at 2, total, Service.intended. tests; lra.
Qed.

Lemma expected_request_is_cheap h said a r : watches (retold h said) a -> now h <= time r ->
  expected lam h r -> (soon h (server r) = true -> said (server r) = true) ->
  allocated (inner (adapt a r)) <= allocated (inner a) + 2 * share lam h r /\
  (if soon h (server r) then 0 else lam) <= share lam h r.
Proof.
  intros Watches T [Soon Long] Said. pose proof (watched_sane _ _ Watches) as Sane.
  destruct (allocated_next _ a r Watches T)
    as (special & fee & Cases%(service_cases _ _ Lam _ _ _ _ Sane) & ->).
  pose proof (Range (said (server r))). pose proof (Range (said (last h))).
  pose proof (asked_past _ _ (server r) Sane). specialize (Soon (server r)).
  unfold share, charge, regular, Service.intended in *. cbn [retold asked soon now last] in *.
  destruct (soon h _);
    [rewrite Said in * by easy; specialize (Soon eq_refl)|specialize (Long eq_refl)];
    simpl in *; piecewise.
Qed.

Definition promise (_ : R) (soon : bool) := if soon then 1 else 0.

Lemma overrides_are_few rs :
  forall h said a overrides, (forall r, In r rs -> In (server r) servers) ->
  watches (retold h said) a -> ordered (now h) rs -> promised lam h rs -> correct lam rs ->
  (forall x, soon h x = true -> said x = true) -> allocated (inner a) <= 2 * optL a ->
  lam * (overrides + total servers promise h) <= optL a + lam -> beta * (overrides - 1) <= 2 * n ->
  beta * (overrides + count (in_M3 lam) (as_told a rs) - 1) <= 2 * n.
Proof.
  induction rs as [|r rs IH]; cbn [as_told count];
    intros h said a overrides Each Watches O Promised Correct Said Cheap Chains Few; [lra|].
  destruct O as [T O], Correct as [Right Correct].
  pose proof (Each r (or_introl eq_refl)) as Listed.
  pose proof (watches_next _ a r Watches T Listed) as Watches'.
  pose proof (optL_next _ a r Watches T : _ = _ + share lam h r) as Lower.
  destruct (expected_request_is_cheap h said a r Watches T
              (promised_expected _ _ _ _ O Promised) (Said _)) as [Cost Share].
  unfold in_M3 at 1. rewrite as_told_truth. change (truth lam (told a r) rs) with (truth lam r rs).
  rewrite <- Right, <- Rplus_assoc. set (more := overrides + _).
  assert (Chains' : lam * (more + total servers promise (next h r)) <= optL (adapt a r) + lam).
  { rewrite total_next by easy. unfold more, promise at 2 3. cbn [Spec.told within].
    destruct (within r), (soon h (server r)), (trusts _ _ _ _ _); cbn [andb orb negb]; lra. }
  apply (IH (next h r) (update said (server r) (within (told a r)))); auto using promised_next;
    try lra.
  - simpl in Each; auto.
  - intros x. simpl. unfold update. tests; [now intros ->|auto].
  - assert (0 <= total servers promise (next h r)).
    { apply sum_nonneg. intros x _. unfold promise. destruct (soon _ x); lra. }
    pose proof (onlineU_is_close _ _ Watches') as Close. revert Chains'. unfold more.
    cbn [Spec.told within]. unfold trusts. destruct (within r); cbn [andb orb negb]; tests; try lra.
    intros Chains'. assert (Bound : lam * overrides <= optL (adapt a r)) by nra.
    apply (Rmult_le_compat_l beta) in Bound; [|easy]. apply (Rmult_le_reg_l lam); [easy|].
    cbn [Spec.adapt onlineU optL] in *. lra.
Qed.
End Adaptive.

Theorem adaptive_robustness : Theorems.adaptive_robustness.
Proof.
  intros lam alpha beta rs plan Lam Alpha Beta O F.
  destruct (servers_exist rs) as (servers & Distinct & Zero & Each).
  destruct (run_is_robust lam alpha beta servers Lam Alpha Beta Distinct rs _ _ Each
              (watches_start lam alpha servers Lam Alpha Distinct Zero) O) as [Bound Upper].
  - unfold exposure, allocated. rewrite total_start; auto; unfold risk; simpl; tests; lra.
  - split; [|exact Upper]. eapply Rle_trans; [exact Bound|].
    pose proof (shares_within_cost lam true rs plan Lam O F). simpl. nra.
Qed.

(** Each override is a misprediction in M3. *)
Theorem adaptive_consistency : Theorems.adaptive_consistency.
Proof.
  intros lam alpha beta n w0 rs plan Lam Alpha Beta O Correct Servers F.
  assert (Each : forall r, In r (r0 w0 :: rs) -> In (server r) (seq 0 n)).
  { intros r ?%Servers. apply in_seq. lia. }
  pose proof (Each _ (or_introl eq_refl)) as Zero. pose proof (seq_NoDup n 0) as Distinct.
  pose proof (Consistency.consistency lam alpha w0 rs plan Lam Alpha O Correct F) as Consistent.
  destruct Correct as [Right Correct]. change (w0 = truth lam (r0 true) rs) in Right.
  set (a := first_monitor lam alpha). set (rs' := as_told lam alpha beta a rs).
  assert (Few : beta * (count (in_M3 lam) (r0 true :: rs') - 1) <= 2 * INR n).
  { cbn [count]. unfold in_M3 at 1, rs'. rewrite as_told_truth, <- Right.
    rewrite <- (seq_length n 0).
    apply (overrides_are_few lam alpha beta _ Lam Alpha (Rlt_le _ _ Beta) Distinct rs (start lam w0)
             (soon (start lam true))); auto using promised_start.
    - simpl in Each; auto.
    - now apply watches_start.
    - now intros [|x].
    - unfold allocated. simpl. lra.
    - rewrite total_start by easy. destruct w0; simpl; lra.
    - pose proof (pos_INR (length (seq 0 n))). destruct w0; simpl; lra. }
  pose proof (Misprediction.misprediction_bound lam alpha true rs' Lam Alpha
                (as_told_ordered _ _ _ rs a 0 O)) as Bound.
  set (overrides := count (in_M3 lam) _) in *. cbn [count] in Bound.
  destruct (as_told_corrected lam alpha beta Lam Alpha rs a Correct) as [Same None].
  unfold rs' in Bound. rewrite Same, None, as_told_truth, <- Right in Bound.
  assert (Few' : overrides <= 2 * INR n / beta + 1).
  { apply (Rmult_le_reg_l beta); [easy|].
    replace (beta * (_ + 1)) with (2 * INR n + beta) by (field; lra). lra. }
  apply (Rmult_le_compat_l ((2 - alpha) * lam)) in Few'; [|nra].
  unfold adapted. rewrite as_told_runs. unfold algorithm_1 at 1, a, first_monitor in Bound.
  simpl in *. lra.
Qed.
