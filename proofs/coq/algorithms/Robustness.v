(** Robustness, request by request: with every trailing copy counted at full length, a request
    costs at most 1 + 1/α times its share of OPTL. *)
From Replicheck Require Import algorithms.Service algorithms.Offline.
From Replicheck Require Theorems.

Section Robustness.
Variables lam alpha : R.
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1).

(** How much shorter than λ a server's trailing copy is. *)
Definition unused (asked : R) (soon : bool) :=
  if 0 <=? asked then lam - duration lam alpha soon else 0.

(** A hit costs its share. A miss after a short gap adds a transfer, but that gap exceeds αλ.
    A long gap has a share of λ or more, and costs at most (2-α)λ on top of it. *)
Lemma request_is_affordable h r special fee : sane lam h -> now h <= time r ->
  service lam alpha h r special fee ->
  alpha * (special + fee + regular lam alpha h r + lam - intended lam alpha h (server r)
           - unused (asked h (server r)) (soon h (server r)))
  <= (1 + alpha) * share lam h r.
Proof.
  intros Sane T Cases%(service_cases _ _ Lam _ _ _ _ Sane).
  set (cost := special + _ + _ + _ - _ - _).
  assert (Kinds : 0 <= share lam h r /\
    (cost <= share lam h r \/ cost <= share lam h r + lam /\ alpha * lam <= share lam h r \/
     cost <= share lam h r + 2 * lam - alpha * lam /\ lam <= share lam h r)).
  { pose proof (intended_range _ _ Lam Alpha h (server r)).
    pose proof (intended_range _ _ Lam Alpha h (last h)).
    pose proof (asked_range _ _ (server r) Sane). destruct Sane as [? _].
    subst cost. unfold unused, share, charge, regular, intended in *. simpl in Cases.
    tests; piecewise. }
  assert (0 <= (1 - alpha) * (1 - alpha) * lam) by (apply Rmult_le_pos; nra).
  clear Cases. clearbody cost. destruct Kinds as [? [?|[[? ?]|[? ?]]]]; nra.
Qed.

Lemma run_is_affordable servers : NoDup servers -> forall rs h m,
  (forall r, In r rs -> In (server r) servers) -> In (last h) servers ->
  sane lam h -> tracks lam alpha h m -> ordered (now h) rs ->
  alpha * (allocated (fold_left (serve lam alpha) rs m)
           - (committed m + total servers unused h - lam))
  <= (1 + alpha) * shares lam h rs.
Proof.
  intros Distinct. induction rs as [|r rs IH]; simpl; intros h m Listed Last Sane Tracks O.
  - rewrite (allocated_committed _ _ Lam Alpha h m Sane Tracks).
    assert (U : unused (asked h (last h)) (soon h (last h)) <= total servers unused h).
    { apply (term_le_sum (fun x => unused (asked h x) (soon h x))); auto. intros x _.
      pose proof (duration_range _ _ Lam Alpha (soon h x)). unfold unused. tests; lra. }
    destruct Sane as (? & ? & _). revert U. unfold unused at 1, intended. tests; nra.
  - destruct O as [T O], (serve_spec _ _ Lam Alpha h m r Sane Tracks T) as [Service Cost].
    specialize (IH (next h r) (serve lam alpha m r)).
    rewrite Cost, total_next in IH by auto.
    specialize (IH ltac:(auto) ltac:(simpl; auto) (sane_next _ _ _ Sane T)
                  (serve_tracks _ _ Lam Alpha h m r Sane Tracks T) O).
    pose proof (request_is_affordable h r _ _ Sane T Service). destruct Sane as [? _].
    revert IH. unfold unused at 2. tests; lra.
Qed.
End Robustness.

Theorem robustness : Theorems.robustness.
Proof.
  intros lam alpha w0 rs plan Lam Positive O F. assert (Alpha : 0 <= alpha <= 1) by lra.
  destruct (servers_exist rs) as (servers & Distinct & Zero & Listed).
  pose proof (run_is_affordable _ _ Lam Alpha servers Distinct rs (start lam w0) _ Listed Zero
                (sane_start _ _ Lam) (tracks_start _ _ Lam Alpha w0) O) as Bound.
  rewrite committed_start, total_start in Bound by (auto; unfold unused; tests; lra).
  pose proof (shares_within_cost lam w0 rs plan Lam O F).
  apply (Rmult_le_reg_l alpha); [easy|].
  replace (alpha * (_ * _)) with ((1 + alpha) * schedule_cost lam plan) by (field; lra).
  revert Bound. unfold unused, algorithm_1. tests; nra.
Qed.

Theorem horizon_within_allocated : Theorems.horizon_within_allocated.
Proof.
  intros lam alpha w0 rs Lam Alpha O.
  apply (paid_within_allocated _ _ Lam Alpha rs (start lam w0));
    auto using sane_start, tracks_start.
Qed.
