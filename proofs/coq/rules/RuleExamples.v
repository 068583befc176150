(** RuleSpec.v extends Spec.v, and its claims are not empty. *)
From Replicheck Require Import rules.RuleService.

(** * Algorithm 1's table has Algorithm 1's cost *)

Definition algorithm_1_table := Table 1 (
  flat_map (fun '(hit, came) =>
      [Row 0 false hit came (Reaction 0 0 1); Row 0 true hit came (Reaction 0 1 0)])
    (list_prod [false; true] [false; true])).

Theorem table_is_algorithm_1 lam alpha w0 rs :
  horizon_cost lam (table_rule algorithm_1_table lam alpha) w0 rs
  = paid (algorithm_1 lam alpha w0 rs).
Proof.
  unfold horizon_cost, algorithm_1. set (p := table_rule _ _ _). f_equal.
  assert (Reacts : forall q w hit came, memory q = 0%nat ->
    memory (react p q w hit came) = 0%nat /\ keep p (react p q w hit came) = duration lam alpha w).
  { intros [m c s] w hit came E. simpl in E. subst m.
    destruct w, hit, came; cbn; split; (easy || field). }
  assert (Run : forall f, (forall x, memory (state f x) = 0%nat) ->
    engine (fold_left (follow lam p) rs f) = fold_left (serve lam alpha) rs (engine f)).
  { induction rs as [|r rs IH]; intros f M; [easy|]. cbn [fold_left]. rewrite IH.
    - unfold follow, serve. cbn [engine]. do 2 f_equal. now apply Reacts.
    - intros x. unfold follow, put. cbn [state]. tests; [now apply Reacts|easy]. }
  rewrite Run.
  - unfold outset, boot, first_timer. cbn [engine]. do 4 f_equal. now apply Reacts.
  - intros x. unfold outset, put. cbn [state]. tests; [now apply Reacts|easy].
Qed.

(** * Any times and servers can be given correct predictions *)

Theorem predictions_can_be_correct lam rs : correct lam (corrected lam rs).
Proof.
  induction rs as [|r rs IH]; [easy|]. split; [|easy]. clear IH. unfold truth. simpl.
  induction rs; simpl; congruence.
Qed.

(** * No rule has a ratio below 1 *)

Theorem no_ratio_below_one {S} lam (p : rule S) c : 0 < lam -> consistent lam p c -> 1 <= c.
Proof.
  intros Lam Consistent. set (rs := [Req 0 1 false]).
  assert (O : ordered 0 rs) by (simpl; lra).
  destruct (Consistent false rs O) as (Feasible & Cost & Bound); [easy|].
  specialize (Bound _ Feasible).
  pose proof (shares_within_cost lam false _ _ Lam O Feasible) as Low.
  rewrite Cost in *. cbn [shares rs] in Low. unfold share, charge in Low.
  cbn - [horizon_cost] in Low.
  assert (0 < horizon_cost lam p false rs) by piecewise. nra.
Qed.
