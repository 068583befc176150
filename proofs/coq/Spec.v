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

(** * Algorithm 1 (section 3), event by event *)

(** A timer is a holder and its expiry. In a list of timers the earliest comes first. *)
Notation timer := (nat * R)%type.
Record machine := Machine { clock : R; latest : nat; timers : list timer; paid : R }.

Section Algorithms.
Variables lam alpha beta : R.

Definition duration (w : bool) := if w then lam else alpha * lam.
Definition storage (q : list timer) (d : R) := sum (fun _ => d) q.
Definition transfer (q : list timer) (r : request) :=
  if existsb (fun c => (fst c =? server r)%nat) q then 0 else lam.

(** Copies expire one by one strictly before [t], but the only copy stays: it is then special.
    The result is the storage paid, and the holders at [t]. *)
Fixpoint advance (now t : R) (q : list timer) : R * list timer :=
  match q with
  | (_, e) :: (_ :: _) as rest =>
      if t <=? e then (storage q (t - now), q)
      else let (cost, held) := advance e t rest in (storage q (e - now) + cost, held)
  | _ => (storage q (t - now), q)
  end.

(** Timers that end together fire in the order in which they were set. *)
Fixpoint set_timer (new : timer) (q : list timer) : list timer :=
  match q with
  | [] => [new]
  | c :: rest => if snd c <=? snd new then c :: set_timer new rest else new :: q
  end.

(** Serve [r] after the wait for it, keep its copy for [d], and drop a special copy. *)
Definition arrive (m : machine) (wait : R * list timer) (r : request) (d : R) : machine :=
  let (stored, held) := wait in
  let others := filter (fun c => negb (fst c =? server r)%nat && (time r <=? snd c)) held in
  Machine (time r) (server r) (set_timer (server r, time r + d) others)
    (paid m + stored + transfer held r).

Definition serve (m : machine) (r : request) : machine :=
  arrive m (advance (clock m) (time r) (timers m)) r (duration (within r)).
Definition boot (w0 : bool) := Machine 0 0 [(0%nat, duration w0)] 0.
Definition algorithm_1 (w0 : bool) (rs : list request) : machine := fold_left serve rs (boot w0).

(** [paid] is the horizon cost: all up to the last request. The allocated cost (section 4.1) adds
    the rest of each regular copy, except the one at the server of the last request. *)
Definition allocated (m : machine) : R :=
  paid m + sum (fun c => if (fst c =? latest m)%nat then 0 else snd c - clock m) (timers m).

(** * The schedule of Algorithm 1

    It is read off the machine's holders, and never looks at [paid]. If [run_out] is false, every
    copy ends at the last request. If it is true, the regular copies at other servers run out. *)

Definition held_at (m : machine) (t : R) := snd (advance (clock m) t (timers m)).
Definition has_copy (x : nat) (q : list timer) := existsb (fun c => (fst c =? x)%nat) q.
Definition timer_for (r : request) : timer := (server r, time r + duration (within r)).

(** When the copy whose timer in [m] is [c] is dropped. It expires, or it is renewed, or it
    outlasts the request, or else it is special and goes once it has served the transfer. *)
Fixpoint dropped_at (run_out : bool) (m : machine) (c : timer) (rs : list request) : R :=
  match rs with
  | [] => if run_out && negb (fst c =? latest m)%nat then snd c else clock m
  | r :: later =>
      if negb (has_copy (fst c) (held_at m (time r))) then snd c
      else if (fst c =? server r)%nat then dropped_at run_out (serve m r) (timer_for r) later
      else if time r <=? snd c then dropped_at run_out (serve m r) c later
      else time r
  end.

(** A request that finds no copy at its server fetches one. *)
Fixpoint fetches (run_out : bool) (m : machine) (rs : list request) : list copy :=
  match rs with
  | [] => []
  | r :: later =>
      let others := fetches run_out (serve m r) later in
      if has_copy (server r) (held_at m (time r)) then others
      else Copy (server r) (time r) (dropped_at run_out (serve m r) (timer_for r) later) :: others
  end.

Definition schedule_1 (run_out w0 : bool) (rs : list request) : schedule :=
  Schedule (dropped_at run_out (boot w0) (0%nat, duration w0) rs) (fetches run_out (boot w0) rs).

(** * Rules that choose between the two durations

    A rule sees the earlier requests, the newest first, and the present one. It runs Algorithm 1,
    and tells it "within" to keep the copy for λ, or "beyond" to keep it for αλ. *)

Definition duration_rule := list request -> request -> bool.
Fixpoint by_rule (rule : duration_rule) (earlier rs : list request) : list request :=
  match rs with
  | [] => []
  | r :: later => Req (time r) (server r) (rule earlier r) :: by_rule rule (r :: earlier) later
  end.

(** The policy "wary". A server is misled for good once a request there comes within λ of the
    previous one, although that one said "beyond". Its copies are kept for λ from then on. *)
Definition belies (earlier : list request) (r : request) : bool :=
  match find (fun p => (server p =? server r)%nat) earlier with
  | Some p => negb (within p) && (time r <=? time p + lam)
  | None => false
  end.
Fixpoint misled (seen : list request) (x : nat) : bool :=
  match seen with
  | [] => false
  | r :: earlier => misled earlier x || (x =? server r)%nat && belies earlier r
  end.
Definition wary_rule : duration_rule :=
  fun earlier r => within r || misled (r :: earlier) (server r).
Definition wary (w0 : bool) (rs : list request) := algorithm_1 w0 (by_rule wary_rule [r0 w0] rs).

(** * Mispredictions (section 8)

    A wrong prediction is counted at the request that carries it. So M3 includes "within" after a
    server's last request, which the paper leaves out. *)

Fixpoint corrected (rs : list request) : list request :=
  match rs with
  | [] => []
  | r :: later => Req (time r) (server r) (truth lam r later) :: corrected later
  end.

Definition in_M2 r later :=
  negb (within r) && truth lam r later && negb (truth (alpha * lam) r later).
Definition in_M3 r later := within r && negb (truth lam r later).
Fixpoint count (chosen : request -> list request -> bool) (rs : list request) : R :=
  match rs with [] => 0 | r :: later => (if chosen r later then 1 else 0) + count chosen later end.

(** The paper speaks only of the gaps between two requests at a server. Its baseline thus leaves
    the prediction after each server's last request as it is, and its M3 leaves that one out. *)
Definition asked_again r later := existsb (fun n => (server n =? server r)%nat) later.
Definition gap_truth r later := if asked_again r later then truth lam r later else within r.
Fixpoint gaps_corrected (rs : list request) : list request :=
  match rs with
  | [] => []
  | r :: later => Req (time r) (server r) (gap_truth r later) :: gaps_corrected later
  end.
Definition in_M3_as_stated r later := asked_again r later && in_M3 r later.

(** * The adapted algorithm (section 8), without warm-up

    It keeps a copy for λ by telling Algorithm 1 "within". [past] has the requests as they were
    told, the newest first. A server's first request adds 2λ to OnlineU, and λ to OPTL. *)

Record monitor := Monitor { inner : machine; onlineU : R; optL : R; past : list request }.
Definition previous a r := find (fun p => (server p =? server r)%nat) (past a).

Definition next_onlineU (a : monitor) (r : request) : R :=
  let held := snd (advance (clock (inner a)) (time r) (timers (inner a))) in
  let special := sum (fun c => Rmax (time r - snd c) 0) held in
  onlineU a + special + transfer held r +
  match previous a r with
  | Some p => Rmin (time r - time p) (duration (within p))
  | None => 2 * lam
  end.

Definition next_optL (a : monitor) (r : request) : R :=
  optL a + Rmax (time r - clock (inner a) - lam) 0 +
  match previous a r with Some p => Rmin (time r - time p) lam | None => lam end.

Definition trusts a r := next_onlineU a r <=? (2 + beta) * next_optL a r.
Definition told a r := Req (time r) (server r) (within r || negb (trusts a r)).
Definition adapt (a : monitor) (r : request) : monitor :=
  Monitor (serve (inner a) (told a r)) (next_onlineU a r) (next_optL a r) (told a r :: past a).

(** At r0, OnlineU = 2λ and OPTL = 0, so r0's own prediction is never followed. *)
Definition adapted (rs : list request) : monitor :=
  fold_left adapt rs (Monitor (boot true) (2 * lam) 0 [r0 true]).

(** * The algorithm of Wang et al. (section 11), with equal rates

    Every copy is kept for λ, so the latest request's outlasts the others. The only copy is renewed
    once, and then sent to server 0, which renews it for ever. The result is the horizon cost, or
    [None] if [fuel] timers fire between two requests. *)

Fixpoint wang_advance (fuel : nat) (renewed : bool) (now t : R) (q : list timer) :=
  match q, fuel with
  | [], _ | _, O => None
  | (x, e) :: rest, S fuel =>
      let fire fee renewed q' := option_map
        (fun '(cost, held) => (storage q (e - now) + fee + cost, held))
        (wang_advance fuel renewed e t q') in
      if t <=? e then Some (storage q (t - now), q)
      else match rest with
           | _ :: _ => fire 0 false rest
           | [] => if renewed && negb (x =? 0)%nat then fire lam true [(0%nat, e + lam)]
                   else fire 0 true [(x, e + lam)]
           end
  end.

Fixpoint wang_from (fuel : nat) (m : machine) (rs : list request) : option R :=
  match rs with
  | [] => Some (paid m)
  | r :: later => match wang_advance fuel false (clock m) (time r) (timers m) with
                  | Some wait => wang_from fuel (arrive m wait r lam) later
                  | None => None
                  end
  end.
Definition wang_cost (fuel : nat) := wang_from fuel (Machine 0 0 [(0%nat, lam)] 0).

(** * The three worst-case families. Every prediction, r0's too, is "beyond". *)

Variable eps : R.

(** Section 6: [m] requests. Each comes αλ+ε after the previous one at its server. *)
Fixpoint alternating (m : nat) (t u : R) (x y : nat) : list request :=
  match m with O => [] | S m => Req t x false :: alternating m u (t + (alpha * lam + eps)) y x end.
Definition robustness_family (m : nat) := alternating m eps (alpha * lam + eps) 1 0.

(** Section 7: [k] cycles of three requests. The servers swap roles each time. *)
Fixpoint cycles (k : nat) (t : R) (x y : nat) : list request :=
  match k with
  | O => []
  | S k => Req (t + lam) y false :: Req (t + lam + eps) x false :: Req (t + 2 * lam + eps) y false
           :: cycles k (t + 2 * lam + eps) y x
  end.
Definition consistency_family (k : nat) := cycles k 0 0 1.

(** Section 11: a request at time ε, and [k] more that are 2λ+ε apart, all at server 1. *)
Fixpoint spaced (k : nat) (t : R) : list request :=
  match k with O => [] | S k => Req (t + 2 * lam + eps) 1 false :: spaced k (t + 2 * lam + eps) end.
Definition wang_family (k : nat) := Req eps 1 false :: spaced k eps.

End Algorithms.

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
