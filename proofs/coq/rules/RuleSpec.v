(** What a theorem about a local rule says. There are no proofs here.

    Instances, schedules and the machine are those of Spec.v. Only the choice of each copy's
    duration is new. This text is also run over the rationals, beside the engine. *)
From Replicheck Require Export Spec.

(** * Local rules

    Each server has a state, which is [blank] before its first request. At a request, [react] gives
    the new state from the old one and three facts: the prediction is "within"; the server has a
    copy; its previous request was at most λ ago. The copy is then kept for [keep] of that state. *)
Record rule (S : Type) :=
  Rule { blank : S; react : S -> bool -> bool -> bool -> S; keep : S -> R }.
Arguments Rule {S}. Arguments blank {S}. Arguments react {S}. Arguments keep {S}.

Section Following.
Context {S : Type} (lam : R) (p : rule S).

(** The machine, with each server's state and the time of its latest request. *)
Record follower := Follower { engine : machine; state : nat -> S; visited : nat -> option R }.
Definition put {A} (f : nat -> A) (s : nat) (v : A) x := if (x =? s)%nat then v else f x.

Definition reaction_to (f : follower) (r : request) : S :=
  let hit := has_copy (server r) (held_at (engine f) (time r)) in
  let came := match visited f (server r) with Some t => time r <=? t + lam | None => false end in
  react p (state f (server r)) (within r) hit came.

Definition follow (f : follower) (r : request) : follower :=
  let m := engine f in
  let q := reaction_to f r in
  Follower (arrive lam m (advance (clock m) (time r) (timers m)) r (keep p q))
    (put (state f) (server r) q) (put (visited f) (server r) (Some (time r))).

(** r0 finds the initial copy, and has no previous request. *)
Definition first_state (w0 : bool) := react p (blank p) w0 true false.
Definition first_timer (w0 : bool) : timer := (0%nat, keep p (first_state w0)).
Definition outset (w0 : bool) :=
  Follower (Machine 0 0 [first_timer w0] 0)
    (put (fun _ => blank p) 0 (first_state w0)) (put (fun _ => None) 0 (Some 0)).

(** All that the rule pays up to the last request. *)
Definition horizon_cost (w0 : bool) (rs : list request) : R :=
  paid (engine (fold_left follow rs (outset w0))).

(** * The rule's schedule

    As in Spec.v, it is read off the machine's holders, and never looks at [paid]. *)

Definition new_timer f r : timer := (server r, time r + keep p (reaction_to f r)).

Fixpoint kept_until (f : follower) (c : timer) (rs : list request) : R :=
  match rs with
  | [] => clock (engine f)
  | r :: later =>
      if negb (has_copy (fst c) (held_at (engine f) (time r))) then snd c
      else if (fst c =? server r)%nat then kept_until (follow f r) (new_timer f r) later
      else if time r <=? snd c then kept_until (follow f r) c later
      else time r
  end.

Fixpoint fetched_by (f : follower) (rs : list request) : list copy :=
  match rs with
  | [] => []
  | r :: later =>
      let others := fetched_by (follow f r) later in
      if has_copy (server r) (held_at (engine f) (time r)) then others
      else Copy (server r) (time r) (kept_until (follow f r) (new_timer f r) later) :: others
  end.

Definition rule_schedule (w0 : bool) (rs : list request) : schedule :=
  Schedule (kept_until (outset w0) (first_timer w0) rs) (fetched_by (outset w0) rs).

(** * The claims

    On the instance [r0 w0 :: rs], the rule's schedule is feasible and has the horizon cost. That
    is at most [c] times the cost of each feasible schedule, and so at most [c]·OPT. *)
Definition competitive_on (c : R) (w0 : bool) (rs : list request) : Prop :=
  feasible rs (rule_schedule w0 rs) /\
  schedule_cost lam (rule_schedule w0 rs) = horizon_cost w0 rs /\
  forall s, feasible rs s -> horizon_cost w0 rs <= c * schedule_cost lam s.

Definition robust (c : R) : Prop :=
  forall w0 rs, ordered 0 rs -> competitive_on c w0 rs.
Definition consistent (c : R) : Prop :=
  forall w0 rs, ordered 0 rs -> correct lam (r0 w0 :: rs) -> competitive_on c w0 rs.
End Following.

(** * Rules as tables

    A server's state is the rule's latest reaction there: a memory, which starts as 0, and a
    duration of (constant + slope·α)·λ / parts. *)
Record reaction := Reaction { memory : nat; constant : Z; slope : Z }.
Record row :=
  Row { before : nat; if_within : bool; if_hit : bool; if_came : bool; does : reaction }.
Record table := Table { parts : positive; rows : list row }.

Definition no_reaction := Reaction 0 0 0.

(** The first row that fits decides. A table needs no row for what cannot happen. *)
Definition look_up (t : table) (q : reaction) (w hit came : bool) : reaction :=
  let fits r := (before r =? memory q)%nat
                && eqb (if_within r) w && eqb (if_hit r) hit && eqb (if_came r) came in
  match find fits (rows t) with Some r => does r | None => no_reaction end.

Definition table_rule (t : table) (lam alpha : R) : rule reaction :=
  Rule no_reaction (look_up t)
    (fun q => (IZR (constant q) + IZR (slope q) * alpha) * lam / IZR (Z.pos (parts t))).
