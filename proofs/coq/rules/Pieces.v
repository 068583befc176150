(** From a value of α in a piece of its range to the coordinates of Polynomials.v. *)
From Replicheck Require Export rules.RuleSpec rules.Polynomials.

(** The open interval from low/scale to high/scale, or one point if the ends are equal. *)
Record piece := Piece { low : Z; high : Z; scale : positive }.
Definition is_point s := (low s =? high s)%Z.
Definition begins_by s alpha :=
  let a := IZR (low s) / IZR (Z.pos (scale s)) in if is_point s then a <= alpha else a < alpha.
Definition ends_by s alpha :=
  let b := IZR (high s) / IZR (Z.pos (scale s)) in if is_point s then alpha <= b else alpha < b.

(** On a piece, λ has parts·scale ticks. *)
Definition extent_of s q : extent :=
  (constant q * Z.pos (scale s) + slope q * low s,
   constant q * Z.pos (scale s) + slope q * high s)%Z.
Definition whole s t : extent := (Z.pos (parts t * scale s), Z.pos (parts t * scale s)).

(** [z] stands for α, and [unit] for the length of a tick. *)
Record coordinates s t lam alpha z unit : Prop := {
  Z_pos : 0 < z;
  Unit : 0 < unit;
  Alpha : alpha * peval z [Z.pos (scale s); Z.pos (scale s)] = peval z [low s; high s];
  Whole : size z unit (whole s t) = lam;
  Extent : forall q, size z unit (extent_of s q) = keep (table_rule t lam alpha) q }.
Arguments Z_pos {s t lam alpha z unit}. Arguments Unit {s t lam alpha z unit}.
Arguments Alpha {s t lam alpha z unit}. Arguments Whole {s t lam alpha z unit}.
Arguments Extent {s t lam alpha z unit}.

Lemma coordinates_exist s t lam alpha : 0 < lam -> begins_by s alpha -> ends_by s alpha ->
  exists z unit, coordinates s t lam alpha z unit.
Proof.
  unfold begins_by, ends_by, is_point. set (b := IZR (Z.pos (scale s))). intros Lam Low High.
  assert (0 < b) by now apply IZR_lt. assert (0 < IZR (Z.pos (parts t))) by now apply IZR_lt.
  assert (exists z, 0 < z /\ IZR (low s) / b + IZR (high s) / b * z = alpha * (1 + z))
    as (z & Z & A).
  { destruct (Z.eqb_spec (low s) (high s)) as [Same|_]; [exists 1; rewrite Same in *; lra|].
    set (l := IZR (low s) / b) in *. set (h := IZR (high s) / b) in *.
    exists ((alpha - l) / (h - alpha)). split; [apply Rdiv_lt_0_compat|field]; lra. }
  assert (L : IZR (low s) = alpha * (1 + z) * b - IZR (high s) * z) by (rewrite <- A; field; lra).
  exists z, (lam / (IZR (Z.pos (parts t)) * (b * (1 + z)))).
  split; unfold size; cbn [whole extent_of fst snd table_rule keep peval].
  - easy.
  - apply Rdiv_lt_0_compat, Rmult_lt_0_compat; nra.
  - fold b. rewrite L. ring.
  - rewrite Pos2Z.inj_mul, mult_IZR. fold b. field. lra.
  - intros q. rewrite !plus_IZR, !mult_IZR, L. fold b. field. lra.
Qed.

Definition no_negative_duration s t :=
  forallb (fun r => ahead (extent_of s (does r)) true) (rows t).

Lemma durations_nonneg s t lam alpha z unit : coordinates s t lam alpha z unit ->
  no_negative_duration s t = true ->
  let p := table_rule t lam alpha in forall q w hit came, 0 <= keep p (react p q w hit came).
Proof.
  intros At All p q w hit came. subst p. rewrite <- (Extent At).
  apply (ahead_size z unit (Z_pos At) (Unit At) _ true). cbn [react table_rule]. unfold look_up.
  destruct find eqn:F; [|easy]. apply find_some in F as [I _].
  unfold no_negative_duration in All. rewrite forallb_forall in All. now apply All.
Qed.

(** * Certificates list their values by key *)

Definition reaction_dec (a b : reaction) : {a = b} + {a <> b}.
Proof. decide equality; auto using Z.eq_dec, Nat.eq_dec. Defined.

Section Assoc.
Context {A B : Type} (dec : forall a b : A, {a = b} + {a <> b}).
Fixpoint assoc (l : list (A * B)) a :=
  match l with [] => None | (k, v) :: l => if dec k a then Some v else assoc l a end.

Lemma assoc_in l a v : assoc l a = Some v -> In (a, v) l.
Proof. induction l as [|[k w] l]; simpl; [easy|]. destruct (dec k a); [left; congruence|auto]. Qed.
End Assoc.
