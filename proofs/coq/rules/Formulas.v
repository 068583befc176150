(** A bound as a formula in α. At each value in a piece, it equals one of a few quotients of
    polynomials, which are its branches. There are several if a min or a max is undecided. *)
From Replicheck Require Export rules.Pieces.

Inductive operation := Plus | Minus | Times | Over | Least | Greatest.
Inductive formula :=
| Number (n : Z) | Parameter_ | Power (f : formula) (n : nat) | Apply (o : operation) (f g :
  formula).

Definition operate o :=
  match o with
  | Plus => Rplus | Minus => Rminus | Times => Rmult | Over => Rdiv
  | Least => Rmin | Greatest => Rmax
  end.
Fixpoint value_at (alpha : R) (f : formula) : R :=
  match f with
  | Number n => IZR n
  | Parameter_ => alpha
  | Power f n => Rpow_def.pow (value_at alpha f) n
  | Apply o f g => operate o (value_at alpha f) (value_at alpha g)
  end.

Definition quotient := (poly * poly)%type.
Definition qtimes (a b : quotient) : quotient := (pmul (fst a) (fst b), pmul (snd a) (snd b)).
Fixpoint qpower (a : quotient) n : quotient :=
  match n with O => ([1], [1])%Z | S n => qtimes a (qpower a n) end.

(** A factor of 1+z keeps a polynomial's sign, and lets its coefficients show it more often. *)
Definition raised := pmul [1; 1]%Z.

(** The branches of one operation. There are none if a divisor may be 0. *)
Definition combined o (a b : quotient) : list quotient :=
  let x := pmul (fst a) (snd b) in
  let y := pmul (fst b) (snd a) in
  let below := pmul (snd a) (snd b) in
  let by_order (if_le if_ge : quotient) :=
    if ple (raised x) (raised y) then [if_le]
    else if ple (raised y) (raised x) then [if_ge] else [a; b] in
  match o with
  | Plus => [(padd x y, below)]
  | Minus => [(psub x y, below)]
  | Times => [qtimes a b]
  | Over => if above_zero (raised y) then [(raised x, raised y)]
            else if above_zero (pneg (raised y)) then [(pneg (raised x), pneg (raised y))] else []
  | Least => by_order a b
  | Greatest => by_order b a
  end.

Fixpoint branches s (f : formula) : list quotient :=
  match f with
  | Number n => [([n], [1%Z])]
  | Parameter_ => [([low s; high s], [Z.pos (scale s); Z.pos (scale s)])]
  | Power f n => map (fun a => qpower a n) (branches s f)
  | Apply o f g =>
      let each := map (fun '(a, b) => combined o a b) (list_prod (branches s f) (branches s g)) in
      if forallb inhabited each then concat each else []
  end.

Definition same_quotient (a b : quotient) :=
  let x := pmul (fst a) (snd b) in
  let y := pmul (fst b) (snd a) in
  above_zero (snd a) && ple x y && ple y x.

Section Sound.
Context {s t lam alpha z unit} (At : coordinates s t lam alpha z unit).
Notation peval := (peval z).
Let Z := Z_pos At.

Definition stands_for (a : quotient) (c : R) :=
  0 < peval (snd a) /\ peval (fst a) = c * peval (snd a).

Lemma qtimes_stands a b u v : stands_for a u -> stands_for b v -> stands_for (qtimes a b) (u * v).
Proof.
  intros [? A] [? B]. split; cbn [qtimes fst snd]; rewrite !pmul_eval; [nra|rewrite A, B; ring].
Qed.

Lemma combined_stands o a b u v : stands_for a u -> stands_for b v ->
  inhabited (combined o a b) = true ->
  exists q, In q (combined o a b) /\ stands_for q (operate o u v).
Proof.
  intros Left Right. pose proof Left as [? A]. pose proof Right as [? B]. unfold combined.
  set (x := pmul (fst a) (snd b)). set (y := pmul (fst b) (snd a)).
  set (w := (1 + z) * (peval (snd a) * peval (snd b))).
  assert (0 < w) by (apply Rmult_lt_0_compat; nra).
  assert (peval (raised x) = u * w /\ peval (raised y) = v * w) as [X Y].
  { unfold raised, x, y, w. rewrite !pmul_eval, A, B. simpl. split; ring. }
  assert (Le : ple (raised x) (raised y) = true -> u <= v) by (intros ?%(ple_eval z Z); nra).
  assert (Ge : ple (raised y) (raised x) = true -> v <= u) by (intros ?%(ple_eval z Z); nra).
  destruct o; cbn [operate]; intros Some.
  1, 2: eexists; split; [now left|]; unfold stands_for, x, y; cbn [fst snd];
    rewrite ?psub_eval, ?padd_eval, !pmul_eval, A, B; split; nra.
  - eexists. split; [now left|now apply qtimes_stands].
  - destruct (above_zero (raised y)) eqn:Sign; [|clear Sign; destruct above_zero eqn:Sign; [|easy]].
    all: apply (above_zero_eval z Z) in Sign; eexists; split; [now left|split; [exact Sign|]].
    all: cbn [fst snd]; rewrite ?pneg_eval, ?X, Y in *; field; nra.
  - destruct (ple (raised x) _); [|destruct (ple (raised y) _)].
    + exists a. rewrite Rmin_left; simpl; auto.
    + exists b. rewrite Rmin_right; simpl; auto.
    + apply Rmin_case; [exists a|exists b]; simpl; auto.
  - destruct (ple (raised x) _); [|destruct (ple (raised y) _)].
    + exists b. rewrite Rmax_right; simpl; auto.
    + exists a. rewrite Rmax_left; simpl; auto.
    + apply Rmax_case; [exists a|exists b]; simpl; auto.
Qed.

Lemma some_branch_stands f : branches s f <> [] ->
  exists q, In q (branches s f) /\ stands_for q (value_at alpha f).
Proof.
  induction f as [n| |f IH n|o f IHf g IHg]; cbn [branches value_at]; intros Some.
  - eexists. split; [now left|]. split; simpl; lra.
  - eexists. split; [now left|]. split; [|symmetry; apply (Alpha At)].
    assert (0 < IZR (Z.pos (scale s))) by now apply IZR_lt. simpl. nra.
  - destruct IH as (a & I & Stands); [now intros None; rewrite None in Some|].
    exists (qpower a n). split; [now apply (in_map (fun a => qpower a n))|]. clear Some.
    induction n; [split; simpl; lra|now apply qtimes_stands].
  - destruct forallb eqn:All; [|easy]. rewrite forallb_forall in All.
    destruct IHf as (a & I & Left); [now intros None; rewrite None in Some|].
    destruct IHg as (b & J & Right).
    { intros None. rewrite None in Some. clear - Some. now induction (branches s f). }
    pose proof (in_map (fun '(a, b) => combined o a b) _ _ (in_prod _ _ _ _ I J)) as Listed.
    destruct (combined_stands o a b _ _ Left Right (All _ Listed)) as (q & ? & ?).
    exists q. split; [apply in_concat; eauto|easy].
Qed.

Lemma same_quotient_stands a b c : same_quotient a b = true -> stands_for b c -> stands_for a c.
Proof.
  intros [[?%(above_zero_eval z Z) Le%(ple_eval z Z)]%andb_prop Ge%(ple_eval z Z)]%andb_prop [? B].
  rewrite !pmul_eval, B in *. split; [easy|nra].
Qed.
End Sound.
