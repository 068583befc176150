(** The specification of the policy `anchored`, event by event and for any predictions. It follows
    replication/policies/anchored.py. There are no proofs here.

    Like Spec.v, this text is also run over the rationals, and compared with the Python code. *)
From Replicheck Require Import Spec.

(** A copy is kept for λ if a request is [EXPECTED], or if its server is [WARY]: a request came
    while its "beyond" was still [RECENT]. Any other copy is the anchor. *)
Inductive mark := UNMARKED | EXPECTED | WARY | RECENT.

(** An alarm is a server's timer with its mark, which lasts as long as the timer runs. A server
    without a copy can have one too. *)
Record alarm := Alarm { owner : nat; rings_at : R; marked : mark }.

(** The earliest alarm comes first. [armed] says that the next transfer would move the anchor.
    [spent] is the horizon cost. *)
Record system :=
  System { moment : R; holders : list nat; alarms : list alarm; armed : bool; spent : R }.

(** * Copies and alarms *)

Definition is_in (l : list nat) (x : nat) := existsb (Nat.eqb x) l.
Definition without (x : nat) (l : list nat) := filter (fun y => negb (y =? x)%nat) l.

(** Drop the copy at [x], unless it is the last one. *)
Definition release (x : nat) (l : list nat) := match without x l with [] => l | rest => rest end.

Definition alarms_of (x : nat) (q : list alarm) := filter (fun a => (owner a =? x)%nat) q.
Definition cancel (x : nat) (q : list alarm) := filter (fun a => negb (owner a =? x)%nat) q.
Definition mark_of (q : list alarm) (x : nat) :=
  match alarms_of x q with a :: _ => marked a | [] => UNMARKED end.

(** Alarms that ring together do so in the order in which they were set. *)
Fixpoint enqueue (new : alarm) (q : list alarm) : list alarm :=
  match q with
  | [] => [new]
  | a :: rest => if rings_at a <=? rings_at new then a :: enqueue new rest else new :: q
  end.
Definition set_alarm (new : alarm) (q : list alarm) := enqueue new (cancel (owner new) q).

(** * Between two requests

    Each alarm that is due releases its server's copy. The result is the storage paid from [now]
    to [t], and the holders at [t]. *)
Fixpoint ring (now t : R) (held : list nat) (due : list alarm) : R * list nat :=
  match due with
  | [] => (sum (fun _ => t - now) held, held)
  | a :: later =>
      let rest := ring (rings_at a) t (release (owner a) held) later in
      (sum (fun _ => rings_at a - now) held + fst rest, snd rest)
  end.

(** A request is served before an alarm that rings at the same time. *)
Definition pending (t : R) (a : alarm) := t <=? rings_at a.

Definition wait_until (t : R) (m : system) : system :=
  let rung := ring (moment m) t (holders m) (filter (fun a => negb (pending t a)) (alarms m)) in
  System t (snd rung) (filter (pending t) (alarms m)) (armed m) (spent m + fst rung).

(** * At a request *)

Section Anchored.
Variables lam linger : R.

Definition is_marked k := match k with UNMARKED => false | _ => true end.
Definition is_anchor_mark k := match k with UNMARKED | RECENT => true | _ => false end.
Definition is_wary_mark k := match k with RECENT | WARY => true | _ => false end.

(** What a transfer to the server of [r] does to the anchor [x]. If armed, it drops the anchor,
    whose "beyond" stays recent for a while. If not, the anchor lingers beside a "within". *)
Definition shake (r : request) (m : system) (x : nat) : system :=
  let for_a_while k := set_alarm (Alarm x (time r + linger * lam) k) (alarms m) in
  if armed m then
    let q := match mark_of (alarms m) x with
             | RECENT => for_a_while RECENT
             | _ => cancel x (alarms m)
             end in
    System (moment m) (without x (holders m)) q (armed m) (spent m)
  else if within r then System (moment m) (holders m) (for_a_while UNMARKED) (armed m) (spent m)
  else m.

Definition on_transfer (r : request) (m : system) : system :=
  let active := existsb (fun x => is_marked (mark_of (alarms m) x)) (holders m) in
  let anchors := filter (fun x => is_anchor_mark (mark_of (alarms m) x)) (holders m) in
  let shaken := fold_left (shake r) anchors m in
  System (moment m) (server r :: holders shaken) (alarms shaken) (active || negb (armed m))
    (spent m + lam).

(** After "beyond", a server that is not wary keeps its copy only if there is no other. *)
Definition on_served (r : request) (m : system) : system :=
  let keeping held k d :=
    System (moment m) held (set_alarm (Alarm (server r) (time r + d) k) (alarms m)) (armed m)
      (spent m) in
  if is_wary_mark (mark_of (alarms m) (server r)) then keeping (holders m) WARY lam
  else if within r then keeping (holders m) EXPECTED lam
  else keeping (release (server r) (holders m)) RECENT (lam - linger * lam).

Definition on_request (m : system) (r : request) : system :=
  let m := wait_until (time r) m in
  on_served r (if is_in (holders m) (server r) then m else on_transfer r m).

Definition anchored (w0 : bool) (rs : list request) : system :=
  fold_left on_request rs (on_served (r0 w0) (System 0 [0%nat] [] false 0)).

End Anchored.

(** The consistency, as a function of the share [linger] of λ. *)
Definition anchored_ratio (linger : R) : R :=
  Rmax ((5 + linger) / (3 + linger)) ((3 + 2 * linger) / (2 + linger)).
