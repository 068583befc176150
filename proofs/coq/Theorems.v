(** What is proved. This file only states, and imports only Spec.v, so no proof can change what
    a statement means, and one theorem can be checked without building the others.

    Each statement is a [Definition NAME : Prop]. A later file of _CoqProject imports this one and
    proves it, as [Theorem NAME : Theorems.NAME]. Each claim ends with an example, which shows
    that its hypotheses can be met. *)
From Replicheck Require Import Spec.
