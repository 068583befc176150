(** The theorems. Their statements use only Spec.v and the standard library. *)
From Replicheck Require Import Spec.
