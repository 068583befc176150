(** The curve on which the anchor is dropped, and how to reason about it. *)
From Replicheck Require Export algorithms.Arithmetic balanced.BalancedSpec.

Section Curve.
Variable lam : R.

(** The surplus at which the anchor is dropped, as a function of its age instead of its lag. *)
Definition curve (a : R) := Rmin (1099954 / 1549977 * a) (Rmin
  (8061135969998906081431 / 1098873534106189529639523 * lam
   + 491684283531513499 / 708961187234513499 * a)
  (92575898413 / 852451700529 * lam + 457401101587 / 852451700529 * a)).

Lemma limit_at_zero : 0 < lam -> limit lam 0 = 0.
Proof. intros. unfold limit. piecewise. Qed.
End Curve.

(** Each of the two is the least of some lines. So it is below all of them, and equal to one. *)
Lemma below_three a b c : let m := Rmin a (Rmin b c) in m <= a /\ m <= b /\ m <= c.
Proof. cbn. piecewise. Qed.
Lemma one_of_three a b c : let m := Rmin a (Rmin b c) in m = a \/ m = b \/ m = c.
Proof. cbn. piecewise. Qed.
Lemma below_four a b c d :
  let m := Rmin (Rmin a b) (Rmin c d) in m <= a /\ m <= b /\ m <= c /\ m <= d.
Proof. cbn. piecewise. Qed.
Lemma one_of_four a b c d :
  let m := Rmin (Rmin a b) (Rmin c d) in m = a \/ m = b \/ m = c \/ m = d.
Proof. cbn. piecewise. Qed.

(** Wrapped, so that [lra] does not split on it. *)
Inductive pending (cases : Prop) : Prop := Pending (_ : cases).

Ltac name term := let value := fresh "value" in set (value := term) in *; clearbody value.
Ltac lines_above term :=
  lazymatch eval cbv beta delta [curve limit] in term with
  | Rmin (Rmin ?a ?b) (Rmin ?c ?d) =>
      pose proof (below_four a b c d : term <= a /\ term <= b /\ term <= c /\ term <= d)
  | Rmin ?a (Rmin ?b ?c) => pose proof (below_three a b c : term <= a /\ term <= b /\ term <= c)
  end.
Ltac one_line term :=
  lazymatch eval cbv beta delta [curve limit] in term with
  | Rmin (Rmin ?a ?b) (Rmin ?c ?d) =>
      pose proof (Pending (term = a \/ term = b \/ term = c \/ term = d) (one_of_four a b c d))
  | Rmin ?a (Rmin ?b ?c) =>
      pose proof (Pending (term = a \/ term = b \/ term = c) (one_of_three a b c))
  end.

(** Only a value that a hypothesis bounds from above needs its cases. Most goals need those of at
    most two values, so all the choices of one are tried before those of two. *)
Ltac name_values :=
  repeat match goal with
  | _ : context [curve ?lam ?x] |- _ =>
      lines_above (curve lam x); one_line (curve lam x); name (curve lam x)
  | _ : context [limit ?lam ?x] |- _ =>
      lines_above (limit lam x); one_line (limit lam x); name (limit lam x)
  | |- context [curve ?lam ?x] => lines_above (curve lam x); name (curve lam x)
  | |- context [limit ?lam ?x] => lines_above (limit lam x); name (limit lam x)
  end.
Ltac by_cases_of n := first [lra | lazymatch n with S ?fewer =>
  match goal with H : pending _ |- _ =>
    destruct H as [H]; decompose [or] H; clear H; by_cases_of fewer
  end end].
Ltac on_the_curve := name_values; first [by_cases_of 1%nat | by_cases_of 2%nat | by_cases_of 3%nat].
