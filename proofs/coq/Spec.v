(** The specification: every definition that Theorems.v speaks of. There are no proofs here.

    [lam] is the paper's λ. A copy costs 1 per unit of time. Servers are numbered from 0, and
    nothing bounds their number. This text is also run over the rationals (see Numbers.v). *)
From Replicheck Require Export Numbers.

Definition sum {A} (f : A -> R) (l : list A) : R := fold_right (fun a s => f a + s) 0 l.

(** * Instances (section 2)

    An instance is [r0 w0 :: rs]. r0 comes at time 0 at server 0, which has the initial copy.
    [within] predicts that the next request at the same server comes within λ. *)

Record request := Req { time : R; server : nat; within : bool }.
Definition r0 (w0 : bool) := Req 0 0 w0.

(** Requests may share a time; they are then served in the order of the list. *)
Fixpoint ordered (t : R) (rs : list request) : Prop :=
  match rs with [] => True | r :: later => t <= time r /\ ordered (time r) later end.

(** The correct prediction. After a server's last request it is "beyond". *)
Definition truth (lam : R) (r : request) (later : list request) : bool :=
  existsb (fun n => (server n =? server r)%nat && (time n <=? time r + lam)) later.

Fixpoint correct (lam : R) (rs : list request) : Prop :=
  match rs with
  | [] => True
  | r :: later => within r = truth lam r later /\ correct lam later
  end.

(** * Schedules (section 2)

    The initial copy stays until [first_until]. Every other copy costs one transfer. *)

Record copy := Copy { site : nat; since : R; until : R }.
Record schedule := Schedule { first_until : R; fetched : list copy }.
Definition copies (s : schedule) := Copy 0 0 (first_until s) :: fetched s.
Definition alive (c : copy) (t : R) := since c <= t <= until c.

(** Each request finds a copy at its server, and up to each request some copy always exists. *)
Definition feasible (rs : list request) (s : schedule) : Prop :=
  (forall c, In c (copies s) -> 0 <= since c <= until c) /\
  (forall r, In r rs -> exists c, In c (copies s) /\ site c = server r /\ alive c (time r)) /\
  (forall r t, In r rs -> 0 <= t <= time r -> exists c, In c (copies s) /\ alive c t).

Definition schedule_cost (lam : R) (s : schedule) : R :=
  first_until s + sum (fun c => lam + (until c - since c)) (fetched s).

(** [opt] is OPT: some feasible schedule costs that much, and none costs less. *)
Definition optimum (lam : R) (rs : list request) (opt : R) : Prop :=
  (exists s, feasible rs s /\ schedule_cost lam s = opt) /\
  (forall s, feasible rs s -> opt <= schedule_cost lam s).

(** * The algorithms *)

(** * Any deterministic online algorithm (section 9) *)

(** The instances of section 9: two servers, and distinct times after [t]. *)
Fixpoint on_two_servers (t : R) (rs : list request) : Prop :=
  match rs with
  | [] => True
  | r :: later => t < time r /\ (server r < 2)%nat /\ on_two_servers (time r) later
  end.

Definition holds (s : schedule) (x : nat) (t : R) :=
  exists c, In c (copies s) /\ site c = x /\ alive c t.

(** An algorithm is any function from instances to feasible schedules, so it may transfer and drop
    at any real time. It is online if, until the next request comes, where it holds copies depends
    only on the past requests and their predictions. It may stop paying at the last request. *)
Definition online (algorithm : bool -> list request -> schedule) : Prop :=
  (forall w0 rs, on_two_servers 0 rs -> feasible rs (algorithm w0 rs)) /\
  (forall w0 past r later r' later' x t,
     on_two_servers 0 (past ++ r :: later) -> on_two_servers 0 (past ++ r' :: later') ->
     t < time r -> t < time r' ->
     holds (algorithm w0 (past ++ r :: later)) x t ->
     holds (algorithm w0 (past ++ r' :: later')) x t).

(** On two servers and with correct predictions, every online algorithm can be made to pay more
    than [c] times what some schedule pays, for each [c] below [bound] and any additive constant. *)
Definition no_consistency_below (bound : R) : Prop :=
  forall lam algorithm c constant, 0 < lam -> online algorithm -> c < bound ->
  exists w0 rs s,
    on_two_servers 0 rs /\ correct lam (r0 w0 :: rs) /\
    feasible rs s /\ (forall k, In k (copies s) -> (site k < 2)%nat) /\
    c * schedule_cost lam s + constant < schedule_cost lam (algorithm w0 rs).
