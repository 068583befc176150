(** Tactics for piecewise linear arithmetic, and facts about sums. *)
From Coq Require Export Lra Lia.
From Replicheck Require Export Spec.

Lemma leb_spec a b : BoolSpec (a <= b) (b < a) (a <=? b).
Proof. unfold Rleb. destruct (Rle_dec a b); constructor; lra. Qed.

Lemma leb_iff a b : (a <=? b) = true <-> a <= b.
Proof. destruct (leb_spec a b); split; (easy || lra). Qed.

Lemma max_cases a b : a <= b /\ Rmax a b = b \/ b < a /\ Rmax a b = a.
Proof. unfold Rmax. destruct (Rle_dec a b); lra. Qed.

Lemma min_cases a b : a <= b /\ Rmin a b = a \/ b < a /\ Rmin a b = b.
Proof. unfold Rmin. destruct (Rle_dec a b); lra. Qed.

(** [piecewise] names each innermost maximum or minimum, splits on it, and calls [lra]. *)
Ltac linear a :=
  lazymatch a with context [Rmax _ _] => fail | context [Rmin _ _] => fail | _ => idtac end.
Ltac split_on term cases :=
  let H := fresh in let m := fresh "m" in
  pose proof cases as H; set (m := term) in *; clearbody m; destruct H as [[? ?]|[? ?]].
Ltac split_extremum := match goal with
  | |- context [Rmax ?a ?b] => linear a; linear b; split_on (Rmax a b) (max_cases a b)
  | |- context [Rmin ?a ?b] => linear a; linear b; split_on (Rmin a b) (min_cases a b)
  | _ : context [Rmax ?a ?b] |- _ => linear a; linear b; split_on (Rmax a b) (max_cases a b)
  | _ : context [Rmin ?a ?b] |- _ => linear a; linear b; split_on (Rmin a b) (min_cases a b)
  end.
Ltac piecewise := first [lra | split_extremum; piecewise].

(** [tests] splits on each comparison in the goal. *)
Ltac tests := repeat (match goal with
  | |- context [?a <=? ?b] => destruct (leb_spec a b)
  | |- context [(?a =? ?b)%nat] => destruct (Nat.eqb_spec a b)
  end; cbn [andb orb negb]).

Section Sums.
Context {A : Type}.
Implicit Types (f g : A -> R) (l : list A).

Lemma sum_cons f a l : sum f (a :: l) = f a + sum f l.
Proof. reflexivity. Qed.

Lemma sum_le f g l : (forall a, In a l -> f a <= g a) -> sum f l <= sum g l.
Proof. induction l; simpl; intros H; [lra|]. apply Rplus_le_compat; auto. Qed.

Lemma sum_eq f g l : (forall a, In a l -> f a = g a) -> sum f l = sum g l.
Proof. induction l; simpl; intros H; [easy|]. rewrite H, IHl; auto. Qed.

Lemma sum_add f g l : sum (fun a => f a + g a) l = sum f l + sum g l.
Proof. induction l; simpl; lra. Qed.

Lemma sum_const c l : sum (fun _ => c) l = INR (length l) * c.
Proof. induction l; cbn [length]; [simpl; lra|]. rewrite sum_cons, S_INR. lra. Qed.

Lemma sum_zero f l : (forall a, In a l -> f a = 0) -> sum f l = 0.
Proof. intros H. rewrite (sum_eq _ _ _ H), sum_const. lra. Qed.

Lemma sum_nonneg f l : (forall a, In a l -> 0 <= f a) -> 0 <= sum f l.
Proof. intros H. rewrite <- (sum_zero (fun _ => 0) l) by easy. now apply sum_le. Qed.

Lemma term_le_sum f l a : (forall b, In b l -> 0 <= f b) -> In a l -> f a <= sum f l.
Proof.
  induction l as [|b l IH]; simpl; intros H []; subst.
  - assert (0 <= sum f l) by (apply sum_nonneg; auto). lra.
  - assert (0 <= f b) by auto. assert (f a <= sum f l) by auto. lra.
Qed.

(** If no term rises, the sum falls by at least as much as any one term. *)
Lemma sum_falls f g l a : (forall b, g b <= f b) -> In a l -> sum g l + (f a - g a) <= sum f l.
Proof.
  intros H I. rewrite (sum_eq f (fun b => g b + (f b - g b))), sum_add by (intros; lra).
  apply Rplus_le_compat_l, (term_le_sum (fun b => f b - g b)); auto.
  intros b _. specialize (H b). lra.
Qed.

Lemma sum_change f g l a : NoDup l -> In a l -> (forall b, In b l -> b <> a -> g b = f b) ->
  sum g l = sum f l + g a - f a.
Proof.
  induction 1 as [|b l N D IH]; simpl; intros [] E; subst.
  - rewrite (sum_eq g f l); [lra|]. intros; apply E; auto; congruence.
  - rewrite IH, (E b); auto; [lra|congruence].
Qed.

Lemma sum_single f l a : NoDup l -> In a l -> (forall b, b <> a -> f b = 0) -> sum f l = f a.
Proof. intros N I H. rewrite (sum_change (fun _ => 0) f l a), sum_const; auto. lra. Qed.

Lemma sum_filter f p l : sum f (filter p l) = sum (fun a => if p a then f a else 0) l.
Proof. induction l; simpl; [easy|]. destruct (p a); simpl; lra. Qed.
End Sums.
