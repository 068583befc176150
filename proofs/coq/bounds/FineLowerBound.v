(** The bound 269/174. certificate.py writes Grid64.v, from a game that is solved afresh. *)
From Replicheck Require Import Spec RealTime.
From Replicheck Require Theorems Grid64.

(** The cast leaves the long computation to the kernel at [Qed], so that it runs only once. *)
Theorem lower_bound_fine_game : Theorems.lower_bound_fine_game.
Proof. apply (certified_bound 64 269 174 Grid64.certificate). vm_cast_no_check (eq_refl true). Qed.
