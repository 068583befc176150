(** The lower-bound game on two servers, in whole numbers. None of this has to be trusted: the
    theorems speak only of Spec.v.

    Time moves in ticks. A copy costs 1 a tick, and a transfer costs [grid]. In each round the
    algorithm keeps some copies for a tick, and then the adversary moves. *)
From Coq Require Export List Bool ZArith.
Export ListNotations.
Local Open Scope Z_scope.

Inductive side := Left | Right.
Definition on {A} (pair : A * A) (x : side) :=
  match x with Left => fst pair | Right => snd pair end.
Definition how_many (chosen : side -> bool) := Z.b2z (chosen Left) + Z.b2z (chosen Right).

(** Some server always holds a copy. *)
Inductive holders := OnlyLeft | OnlyRight | Both.
Definition has (h : holders) (x : side) :=
  match h, x with OnlyLeft, Right | OnlyRight, Left => false | _, _ => true end.
Definition least (f : holders -> Z) := Z.min (f OnlyLeft) (Z.min (f OnlyRight) (f Both)).

(** A move has a letter for each server: nothing, or a request with its prediction. *)
Inductive letter := Silent | Request (predicts_within : bool).
Notation move := (letter * letter)%type.
Definition asks (m : move) (x : side) := if on m x then false else true.

(** Whether a server's last request predicted "within", and the ticks since then, up to [grid]. *)
Record server_clock := Clock { promise : bool; age : Z }.

(** The work function: how much more than its least cost an offline schedule must pay to end with
    each set of holders. *)
Record work := Work { for_left : Z; for_right : Z; for_both : Z }.
Definition surcharge (w : work) (h : holders) :=
  match h with OnlyLeft => for_left w | OnlyRight => for_right w | Both => for_both w end.

Record position :=
  Position { clocks : server_clock * server_clock; work_of : work; kept : holders }.

(** The algorithm's reply can keep only copies that it had, or has just been made to fetch. *)
Definition served (h : holders) (m : move) (x : side) := has h x || asks m x.
Definition can_keep (h : holders) (m : move) (reply : holders) :=
  forallb (fun x => implb (has reply x) (served h m x)) [Left; Right].

(** A real algorithm is freer than that, so the game is played against its shadow. The shadow keeps
    those of its copies that the algorithm is [seen] to hold, or any one if there is none. *)
Definition shadow (h : holders) (m : move) (seen : side -> bool) :=
  match served h m Left && seen Left, served h m Right && seen Right with
  | true, true => Both
  | true, false => OnlyLeft
  | false, true => OnlyRight
  | false, false => if served h m Left then OnlyLeft else OnlyRight
  end.

Section Grid.
Variable grid : Z.

(** After "within" a request must come in fewer than [grid] ticks; after "beyond" none may. *)
Definition older (c : server_clock) := Z.min (age c + 1) grid.
Definition allowed (c : server_clock) (l : letter) :=
  match l with
  | Silent => negb (promise c) || (older c <? grid - 1)
  | Request _ => promise c || (older c =? grid)
  end.
Definition legal_move (p : position) (m : move) :=
  allowed (on (clocks p) Left) (on m Left) && allowed (on (clocks p) Right) (on m Right).
Definition tick (c : server_clock) (l : letter) :=
  match l with Silent => Clock (promise c) (older c) | Request w => Clock w 0 end.

(** Store [h] for a tick, and then fetch whatever else is needed. *)
Definition round_cost (h : holders) (needed : side -> bool) :=
  how_many (has h) + grid * how_many (fun x => needed x && negb (has h x)).

Definition cheapest (w : work) (m : move) (final : holders) :=
  least (fun h => surcharge w h + round_cost h (served final m)).
Definition rise (w : work) (m : move) := least (cheapest w m).
Definition work_after (w : work) (m : move) :=
  let paid := rise w m in
  Work (cheapest w m OnlyLeft - paid) (cheapest w m OnlyRight - paid) (cheapest w m Both - paid).

Definition opening := Position (Clock false 0, Clock false grid) (Work 0 grid grid) OnlyLeft.
Definition after (p : position) (m : move) : holders -> position :=
  Position (tick (on (clocks p) Left) (on m Left), tick (on (clocks p) Right) (on m Right))
           (work_after (work_of p) m).

(** A history lists the moves, the latest first. [seen] tells where the algorithm holds copies
    just before the next one. *)
Variable seen : list move -> side -> bool.

Fixpoint reached (history : list move) : position :=
  match history with
  | [] => opening
  | m :: past => let p := reached past in after p m (shadow (kept p) m (seen history))
  end.

Fixpoint legal (history : list move) : Prop :=
  match history with [] => True | m :: past => legal past /\ legal_move (reached past) m = true end.

Fixpoint shadow_cost (history : list move) : Z :=
  match history with
  | [] => 0
  | m :: past => shadow_cost past + round_cost (kept (reached past)) (asks m)
  end.

Fixpoint offline_cost (history : list move) : Z :=
  match history with
  | [] => 0
  | m :: past => offline_cost past + rise (work_of (reached past)) m
  end.
End Grid.

(** The adversary forces the ratio [num/den]: against any algorithm it can drive the offline cost
    as high as it likes, while the shadow pays that ratio of it, less a constant. *)
Definition forces (grid num den : Z) : Prop :=
  2 <= grid /\ 0 < num /\ 0 < den /\
  exists constant, forall seen goal, exists history,
    legal grid seen history /\ goal <= offline_cost grid seen history /\
    num * offline_cost grid seen history <= den * shadow_cost grid seen history + constant.
