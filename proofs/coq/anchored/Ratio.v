(** The two branches of the ratio. One falls and the other rises, and they meet at √2 - 1. *)
From Coq Require Import R_sqrt.
From Replicheck Require Export algorithms.Arithmetic anchored.AnchoredSpec.
From Replicheck Require Theorems.

(** The ratio without its quotients. *)
Lemma ratio_cases linger : 0 <= linger -> let c := anchored_ratio linger in
  5 + linger <= c * (3 + linger) /\ 3 + 2 * linger <= c * (2 + linger) /\
  (c * (3 + linger) = 5 + linger \/ c * (2 + linger) = 3 + 2 * linger).
Proof.
  intros L. unfold anchored_ratio.
  set (falling := (5 + linger) / _). set (rising := (3 + 2 * linger) / _).
  assert (falling * (3 + linger) = 5 + linger) by (unfold falling; field; lra).
  assert (rising * (2 + linger) = 3 + 2 * linger) by (unfold rising; field; lra).
  destruct (max_cases falling rising) as [[? ->]|[? ->]]; cbv zeta; repeat split; auto; nra.
Qed.

Lemma ratio_range linger : 0 <= linger <= 1 -> 1 <= anchored_ratio linger <= 5 / 3.
Proof. intros L. destruct (ratio_cases linger (proj1 L)) as (_ & _ & [|]); nra. Qed.

Theorem anchored_best_linger : Theorems.anchored_best_linger.
Proof.
  unfold Theorems.anchored_best_linger. pose proof (sqrt_pos 2).
  pose proof (sqrt_sqrt 2 ltac:(lra)). set (root := sqrt 2) in *. clearbody root.
  assert (1 <= root <= 2) by nra. split; [lra|].
  assert (Best : anchored_ratio (root - 1) = 3 - root).
  { destruct (ratio_cases (root - 1)) as (_ & _ & [|]); [lra|nra|nra]. }
  split; [easy|]. intros linger L Other. rewrite Best.
  destruct (ratio_cases linger (proj1 L)) as (Falling & Rising & _).
  destruct (Rdichotomy _ _ Other).
  - apply (Rmult_lt_reg_r (3 + linger)); [lra|]. eapply Rlt_le_trans; [|apply Falling].
    assert (root < 2) by nra. nra.
  - apply (Rmult_lt_reg_r (2 + linger)); [lra|]. eapply Rlt_le_trans; [|apply Rising].
    assert (1 < root) by nra. nra.
Qed.
