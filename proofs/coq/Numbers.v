(** The numbers of the specification: the standard library's reals, and a test for order.

    Reals do not compute. To run Spec.v, the same text is compiled against running/Numbers.v,
    which gives these names to the rationals. *)
From Coq Require Export List Bool Arith Rbase Rbasic_fun.
Export ListNotations.
#[global] Open Scope R_scope.

Definition Rleb (x y : R) : bool := if Rle_dec x y then true else false.
Infix "<=?" := Rleb : R_scope.
