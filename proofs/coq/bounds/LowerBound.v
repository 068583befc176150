(** The bounds 32/21 and 3/2. certificate.py writes Grid8.v, which only lists the stored
    strategy. *)
From Coq Require Import Lra.
From Replicheck Require Import Spec RealTime.
From Replicheck Require Theorems Grid8.

Theorem lower_bound_game : Theorems.lower_bound_game.
Proof. apply (certified_bound 8 32 21 Grid8.certificate). vm_compute. reflexivity. Qed.

(** The paper's bound is the weaker one. Its own adversary is not needed here. *)
Theorem lower_bound : Theorems.lower_bound.
Proof.
  intros lam algorithm c constant Price Online Below. apply lower_bound_game; [assumption..|lra].
Qed.
