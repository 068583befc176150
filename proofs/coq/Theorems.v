(** What is proved. This file only states, and imports only Spec.v, so no proof can change what
    a statement means, and one theorem can be checked without building the others.

    Each statement is a [Definition NAME : Prop]. A later file of _CoqProject imports this one and
    proves it, as [Theorem NAME : Theorems.NAME]. The examples show that the hypotheses
    can be met. *)
From Replicheck Require Import Spec.

(** * Algorithm 1

    OPT is the least cost of a feasible schedule, so a bound against each is a bound against OPT.
    Each bound on the allocated cost holds for the horizon cost too. *)

Definition horizon_within_allocated : Prop := forall lam alpha w0 rs,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs ->
  paid (algorithm_1 lam alpha w0 rs) <= allocated (algorithm_1 lam alpha w0 rs).

Definition robustness : Prop := forall lam alpha w0 rs s,
  0 < lam -> 0 < alpha <= 1 -> ordered 0 rs -> feasible rs s ->
  allocated (algorithm_1 lam alpha w0 rs) <= (1 + 1 / alpha) * schedule_cost lam s.

Definition consistency : Prop := forall lam alpha w0 rs s,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs -> correct lam (r0 w0 :: rs) -> feasible rs s ->
  allocated (algorithm_1 lam alpha w0 rs) <= (5 + alpha) / 3 * schedule_cost lam s.

Definition misprediction_bound : Prop := forall lam alpha w0 rs,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs ->
  allocated (algorithm_1 lam alpha w0 rs)
  <= allocated (algorithm_1 lam alpha (truth lam (r0 w0) rs) (corrected lam rs))
     + lam * count (in_M2 lam alpha) (r0 w0 :: rs)
     + (2 - alpha) * lam * count (in_M3 lam) (r0 w0 :: rs).

(** * The adapted algorithm, on servers 0 to n-1 *)

Definition adaptive_robustness : Prop := forall lam alpha beta rs s,
  0 < lam -> 0 <= alpha <= 1 -> 0 <= beta -> ordered 0 rs -> feasible rs s ->
  let a := adapted lam alpha beta rs in
  allocated (inner a) <= (2 + beta) * schedule_cost lam s /\ allocated (inner a) <= onlineU a.

Definition adaptive_consistency : Prop := forall lam alpha beta (n : nat) w0 rs s,
  0 < lam -> 0 <= alpha <= 1 -> 0 < beta -> ordered 0 rs -> correct lam (r0 w0 :: rs) ->
  (forall r, In r (r0 w0 :: rs) -> (server r < n)%nat) -> feasible rs s ->
  allocated (inner (adapted lam alpha beta rs))
  <= (5 + alpha) / 3 * schedule_cost lam s + (2 - alpha) * (2 * INR n / beta + 1) * lam.

(** One instance meets the hypotheses of all the above, at λ = 1 and on 2 servers. *)
Definition instance_example : Prop := exists rs s,
  length rs = 3%nat /\ ordered 0 rs /\ correct 1 (r0 false :: rs) /\
  (forall r, In r (r0 false :: rs) -> (server r < 2)%nat) /\ feasible rs s.

(** * The three families

    [tends_to]: for small ε and great length, cost / OPT is within any δ of [limit]. *)

Definition tends_to (lam : R) (family : R -> nat -> list request)
    (costs : list request -> R -> Prop) (limit : R) : Prop :=
  forall delta, 0 < delta -> exists small (long : nat), 0 < small /\
  forall eps k, 0 < eps <= small -> (long <= k)%nat -> let rs := family eps k in
  ordered 0 rs /\ exists cost, costs rs cost /\
  (forall s, feasible rs s -> cost <= (limit + delta) * schedule_cost lam s) /\
  (exists s, feasible rs s /\ (limit - delta) * schedule_cost lam s <= cost).

Definition algorithm_1_costs lam alpha rs cost := allocated (algorithm_1 lam alpha false rs) = cost.

(** The paper's optimum needs two requests, and gaps of at most λ. *)
Definition robustness_family_costs : Prop := forall lam alpha eps m,
  0 < lam -> 0 < alpha <= 1 -> 0 < eps <= alpha * lam ->
  let rs := robustness_family lam alpha eps m in
  algorithm_1_costs lam alpha rs (INR m * (alpha * lam + lam)) /\
  ((2 <= m)%nat -> alpha * lam + eps <= lam ->
   optimum lam rs ((INR m - 1) * (alpha * lam + eps) + lam)).

Definition robustness_family_limit : Prop := forall lam alpha, 0 < lam -> 0 < alpha <= 1 ->
  tends_to lam (robustness_family lam alpha) (algorithm_1_costs lam alpha) (1 + 1 / alpha).

(** A cycle costs 5λ+αλ once ε ≤ αλ. The maximum covers α = 0 too. *)
Definition consistency_family_costs : Prop := forall lam alpha eps k,
  0 < lam -> 0 <= alpha <= 1 -> 0 < eps <= lam / 2 ->
  let rs := consistency_family lam eps k in
  correct lam (r0 false :: rs) /\
  algorithm_1_costs lam alpha rs (INR k * (5 * lam + Rmax (alpha * lam) eps)) /\
  optimum lam rs (INR k * (3 * lam + 2 * eps)).

Definition consistency_family_limit : Prop := forall lam alpha, 0 < lam -> 0 <= alpha <= 1 ->
  tends_to lam (consistency_family lam) (algorithm_1_costs lam alpha) ((5 + alpha) / 3).

Definition wang_costs lam rs cost := wang_cost lam 4 rs = Some cost.

Definition wang_family_costs : Prop := forall lam eps k, 0 < eps <= lam ->
  let rs := wang_family lam eps k in
  wang_costs lam rs (lam + eps + INR k * (5 * lam)) /\
  optimum lam rs (lam + eps + INR k * (2 * lam + eps)).

Definition wang_family_limit : Prop := forall lam, 0 < lam ->
  tends_to lam (wang_family lam) (wang_costs lam) (5 / 2).

(** No additive constant rescues the ratio 2. *)
Definition wang_is_not_2_competitive : Prop := forall lam constant, 0 < lam ->
  exists rs cost opt, ordered 0 rs /\ wang_costs lam rs cost /\ optimum lam rs opt /\
  2 * opt + constant < cost.

(** One member of each family, at λ = 1, α = 1/2 and ε = 1/10. *)
Definition robustness_family_example : Prop :=
  let rs := robustness_family 1 (1 / 2) (1 / 10) 4 in
  algorithm_1_costs 1 (1 / 2) rs 6 /\ optimum 1 rs (28 / 10).
Definition consistency_family_example : Prop :=
  let rs := consistency_family 1 (1 / 10) 2 in
  algorithm_1_costs 1 (1 / 2) rs 11 /\ optimum 1 rs (64 / 10).
Definition wang_family_example : Prop :=
  let rs := wang_family 1 (1 / 10) 2 in wang_costs 1 rs (111 / 10) /\ optimum 1 rs (53 / 10).

(** * Lower bounds for any algorithm *)

Definition lower_bound : Prop := no_consistency_below (3 / 2).
Definition lower_bound_game : Prop := no_consistency_below (32 / 21).
Definition lower_bound_fine_game : Prop := no_consistency_below (269 / 174).

(** An online algorithm: server 0 keeps its copy, and each request fetches one more, which stays
    for λ if the prediction is "within". *)
Definition online_example : Prop := forall lam, 0 < lam ->
  online (fun _ rs => Schedule (fold_right Rmax 0 (map time rs))
    (map (fun r => Copy (server r) (time r) (time r + if within r then lam else 0)) rs)).
