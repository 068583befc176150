(** The rationals under the names of the reals, so that the unchanged text of Spec.v computes. *)
From Coq Require Export List Bool Arith QArith Qminmax.
Export ListNotations.
#[global] Open Scope Q_scope.

Notation R := Q.
Notation Rmin := Qmin.
Notation Rmax := Qmax.
Infix "<=?" := Qle_bool : Q_scope.
