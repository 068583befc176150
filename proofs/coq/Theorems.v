(** What is proved. This file only states, and imports only the specifications, so no proof can
    change what a statement means, and one theorem can be checked without building the others.

    Each statement is a [Definition NAME : Prop]. A later file of _CoqProject imports this one and
    proves it, as [Theorem NAME : Theorems.NAME]. The examples show that the hypotheses
    can be met. *)
From Coq Require R_sqrt.
From Replicheck Require Import Spec anchored.AnchoredSpec balanced.BalancedSpec.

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

(** The paper's own form: only the predictions of gaps between requests are put right. *)
Definition misprediction_bound_as_stated : Prop := forall lam alpha w0 rs,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs ->
  allocated (algorithm_1 lam alpha w0 rs)
  <= allocated (algorithm_1 lam alpha (gap_truth lam (r0 w0) rs) (gaps_corrected lam rs))
     + lam * count (in_M2 lam alpha) (r0 w0 :: rs)
     + (2 - alpha) * lam * count (in_M3_as_stated lam) (r0 w0 :: rs).

(** * Those costs are the costs of schedules, which are made online

    The horizon cost is that of a feasible schedule that ends at the last request. The allocated
    cost is that of the same schedule, with the trailing copies at other servers left to run out. *)

Definition algorithm_1_schedule : Prop := forall lam alpha w0 rs,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs ->
  (forall run_out, feasible rs (schedule_1 lam alpha run_out w0 rs)) /\
  schedule_cost lam (schedule_1 lam alpha false w0 rs) = paid (algorithm_1 lam alpha w0 rs) /\
  schedule_cost lam (schedule_1 lam alpha true w0 rs) = allocated (algorithm_1 lam alpha w0 rs).

Definition algorithm_1_online : Prop := forall lam alpha run_out,
  0 < lam -> 0 <= alpha <= 1 -> online (schedule_1 lam alpha run_out).

(** The same holds under any rule for the durations, and so for "wary". *)
Definition duration_rule_schedule : Prop := forall lam alpha rule, 0 < lam -> 0 <= alpha <= 1 ->
  let plan run_out w0 rs := schedule_1 lam alpha run_out w0 (by_rule rule [r0 w0] rs) in
  (forall run_out, online (plan run_out)) /\
  forall w0 rs, ordered 0 rs -> let m := algorithm_1 lam alpha w0 (by_rule rule [r0 w0] rs) in
  (forall run_out, feasible rs (plan run_out w0 rs)) /\
  schedule_cost lam (plan false w0 rs) = paid m /\
  schedule_cost lam (plan true w0 rs) = allocated m.

(** * The policy "wary", on any number of servers *)

(** On the instances that are [allowed], [cost] exceeds each ratio below [bound], whatever the
    additive constant. The number of servers may grow with both. *)
Definition reaches (lam : R) (allowed : list request -> Prop)
    (cost : bool -> list request -> R) (bound : R) : Prop :=
  forall c constant, c < bound -> exists w0 rs s,
  ordered 0 rs /\ allowed (r0 w0 :: rs) /\ feasible rs s /\
  c * schedule_cost lam s + constant < cost w0 rs.

Definition wary_consistency : Prop := forall lam alpha w0 rs s,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs -> correct lam (r0 w0 :: rs) -> feasible rs s ->
  let m := wary lam alpha w0 rs in
  m = algorithm_1 lam alpha w0 rs /\
  paid m <= allocated m <= (5 + alpha) / 3 * schedule_cost lam s.

Definition wary_consistency_tight : Prop := forall lam alpha, 0 < lam -> 0 <= alpha <= 1 ->
  reaches lam (correct lam) (fun w0 rs => paid (wary lam alpha w0 rs)) ((5 + alpha) / 3).

(** The ratio is strict for the horizon cost. The allocated cost needs a constant. *)
Definition wary_robustness : Prop := forall lam alpha w0 rs s,
  0 < lam -> 0 <= alpha <= 1 -> ordered 0 rs -> feasible rs s ->
  let m := wary lam alpha w0 rs in
  let bound := (3 + alpha) / (1 + alpha) * schedule_cost lam s in
  paid m <= bound /\ allocated m <= bound + (1 - alpha) / (1 + alpha) * lam.

Definition wary_robustness_tight : Prop := forall lam alpha, 0 < lam -> 0 <= alpha <= 1 ->
  reaches lam (fun _ => True) (fun w0 rs => paid (wary lam alpha w0 rs))
    ((3 + alpha) / (1 + alpha)).

(** No smaller constant will do. *)
Definition wary_allocated_constant_tight : Prop := forall lam alpha constant,
  0 < lam -> 0 <= alpha <= 1 -> constant < (1 - alpha) / (1 + alpha) * lam ->
  exists w0 rs s, ordered 0 rs /\ feasible rs s /\
  (3 + alpha) / (1 + alpha) * schedule_cost lam s + constant < allocated (wary lam alpha w0 rs).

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

Definition wary_consistency_family_limit : Prop := forall lam alpha, 0 < lam -> 0 <= alpha <= 1 ->
  tends_to lam (consistency_family lam) (fun rs cost => allocated (wary lam alpha false rs) = cost)
    ((5 + alpha) / 3).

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

(** * The policy `anchored`, which is not in the paper

    Its consistency is [anchored_ratio linger], in horizon cost and on any number of servers. *)

Definition anchored_consistency : Prop := forall lam linger w0 rs s,
  0 < lam -> 0 <= linger <= 1 -> ordered 0 rs -> correct lam (r0 w0 :: rs) -> feasible rs s ->
  spent (anchored lam linger w0 rs) <= anchored_ratio linger * schedule_cost lam s.

(** No smaller ratio holds, even on two servers and with an additive constant. *)
Definition anchored_is_tight : Prop := forall lam linger c constant,
  0 < lam -> 0 <= linger <= 1 -> c < anchored_ratio linger ->
  exists rs s,
    ordered 0 rs /\ correct lam (r0 false :: rs) /\ (forall r, In r rs -> (server r < 2)%nat) /\
    feasible rs s /\ (forall k, In k (copies s) -> (site k < 2)%nat) /\
    c * schedule_cost lam s + constant < spent (anchored lam linger false rs).

Definition anchored_best_linger : Prop :=
  let best := R_sqrt.sqrt 2 - 1 in
  0 <= best <= 1 /\ anchored_ratio best = 3 - R_sqrt.sqrt 2 /\
  forall linger, 0 <= linger <= 1 -> linger <> best -> anchored_ratio best < anchored_ratio linger.

(** * The policy `balanced`, which is not in the paper

    On any number of servers it makes a feasible schedule online, and its bounds are on the cost of
    that schedule. *)

Definition balanced_online : Prop := forall lam, 0 < lam ->
  always_online (balanced lam) /\ online (balanced lam).

Definition balanced_consistency : Prop := forall lam w0 rs s,
  0 < lam -> ordered 0 rs -> correct lam (r0 w0 :: rs) -> feasible rs s ->
  schedule_cost lam (balanced lam w0 rs) <= 1549977 / 1000000 * schedule_cost lam s.

Definition balanced_robustness : Prop := forall lam w0 rs s,
  0 < lam -> ordered 0 rs -> feasible rs s ->
  schedule_cost lam (balanced lam w0 rs) <= 21 / 8 * schedule_cost lam s.

(** * Lower bounds for any algorithm *)

Definition lower_bound : Prop := no_consistency_below (3 / 2).
Definition lower_bound_game : Prop := no_consistency_below (32 / 21).
Definition lower_bound_fine_game : Prop := no_consistency_below (269 / 174).
Definition lower_bound_real_time : Prop := no_consistency_below (1549976 / 1000000).

(** Algorithm 1 is online, so the bound applies to the very cost that [consistency] bounds. *)
Definition lower_bound_applies_to_algorithm_1 : Prop := forall lam alpha,
  0 < lam -> 0 <= alpha <= 1 ->
  reaches lam (correct lam) (fun w0 rs => paid (algorithm_1 lam alpha w0 rs)) (32 / 21).

(** An online algorithm: server 0 keeps its copy, and each request fetches one more, which stays
    for λ if the prediction is "within". *)
Definition online_example : Prop := forall lam, 0 < lam ->
  online (fun _ rs => Schedule (fold_right Rmax 0 (map time rs))
    (map (fun r => Copy (server r) (time r) (time r + if within r then lam else 0)) rs)).
