(** A certificate for a range of α: its pieces in order, each with a potential for each branch of
    the bound. If [check] computes to true, the claim holds throughout the range. *)
From Replicheck Require Export rules.Formulas rules.GapChecker rules.CoverChecker.
From Replicheck Require Import rules.RuleSchedule.

Inductive potential := Gaps (g : gap_potential) | Cells (c : cover_potential).
Definition proved_piece := (piece * list (quotient * potential))%type.

Section Checker.
Variables (t : table) (truthful : bool) (bound : formula).

Definition check_potential s '((P, Q), found) :=
  match found with
  | Gaps g => check_gaps t s P Q g
  | Cells c => check_cover t s truthful P Q c
  end.

Definition check_piece '((s, potentials) : proved_piece) :=
  let is_proved branch := existsb (fun e => same_quotient (fst e) branch) potentials in
  no_negative_duration s t && inhabited (branches s bound) && forallb is_proved (branches s bound)
  && forallb (check_potential s) potentials.

(** The two pieces share an end, and it belongs to one of them. *)
Definition adjoin a b :=
  (high a * Z.pos (scale b) =? low b * Z.pos (scale a))%Z && (is_point a || is_point b).

Fixpoint check (first : proved_piece) (rest : list proved_piece) :=
  check_piece first &&
  match rest with [] => true | next :: rest => adjoin (fst first) (fst next) && check next rest end.
Fixpoint last_piece (first : proved_piece) (rest : list proved_piece) :=
  match rest with [] => fst first | next :: rest => last_piece next rest end.

Variables lam alpha : R.
Hypothesis Lam : 0 < lam.
Notation p := (table_rule t lam alpha).
Notation claim := ((if truthful then consistent else robust) lam p (value_at alpha bound)).

Lemma piece_is_sound s potentials : check_piece (s, potentials) = true ->
  begins_by s alpha -> ends_by s alpha -> claim.
Proof.
  intros [[[Durations Some]%andb_prop Each]%andb_prop All]%andb_prop Low High.
  rewrite forallb_forall in Each, All.
  destruct (coordinates_exist s t lam alpha Lam Low High) as (z & unit & At).
  pose proof (durations_nonneg _ _ _ _ _ _ At Durations) as Lasting.
  destruct (some_branch_stands At bound) as (branch & I%Each & Stands); [now destruct branches|].
  apply existsb_exists in I as ([[P Q] found] & Checked%All & Same).
  destruct (same_quotient_stands At _ _ _ Same Stands) as [Q_pos Bound].
  assert (Bounded : bounded lam p truthful (value_at alpha bound)).
  { destruct found; [|now apply (cover_checker_is_sound t s _ P Q c _ _ z unit)].
    intros w0 rs plan O _. now apply (gap_checker_is_sound t s P Q g _ _ z unit). }
  clear - Bounded Lasting. destruct truthful; intros w0 rs; intros;
    (split; [now apply rule_schedule_is_feasible|split; [now apply rule_schedule_has_the_cost|]]);
    intros; now apply Bounded.
Qed.

Lemma nothing_between a b : adjoin a b = true -> ends_by a alpha \/ begins_by b alpha.
Proof.
  intros [Same%Z.eqb_eq%(f_equal IZR) Point]%andb_prop. rewrite !mult_IZR in Same.
  assert (0 < IZR (Z.pos (scale a))) by now apply IZR_lt.
  assert (0 < IZR (Z.pos (scale b))) by now apply IZR_lt.
  unfold ends_by, begins_by.
  replace (IZR (high a) / _) with (IZR (low b) / IZR (Z.pos (scale b))) by (field_simplify_eq; lra).
  destruct (is_point a), (is_point b); (easy || lra).
Qed.

Theorem certificate_is_sound rest : forall first, check first rest = true ->
  begins_by (fst first) alpha -> ends_by (last_piece first rest) alpha -> claim.
Proof.
  induction rest as [|next rest IH]; intros [s potentials] [First Rest]%andb_prop Low High.
  - now apply (piece_is_sound s potentials).
  - apply andb_prop in Rest as [[Here|Later]%nothing_between Rest].
    + now apply (piece_is_sound s potentials).
    + now apply (IH next).
Qed.
End Checker.

(** [by_certificate] proves one clause of a statement, from the lemma that its pieces pass. *)
Ltac by_certificate checked :=
  intros lam alpha Lam Range;
  apply (certificate_is_sound _ _ _ lam alpha Lam _ _ checked); lazy - [IZR Rdiv Rle Rlt]; lra.
