(** The specification of the policy `balanced`, for any predictions and any number of servers. It
    follows replication/policies/balanced.py. There are no proofs here.

    Like Spec.v, this text is also run over the rationals, and compared with the Python code. *)
From Replicheck Require Import Spec.

(** The share of λ for which a copy stays after the alarm. *)
Definition alarmed_duration : R := 8 / 13.

(** The time and the prediction of a server's latest request, and the server's surplus. *)
Record note := Note { noted_at : R; said_within : bool; surplus : R }.

(** The state just after a request, which came at [latest_time]. *)
Record memory :=
  Memory { latest_time : R; notes : nat -> note; alarmed : bool; keepers : list nat }.

Definition is_keeper (m : memory) (x : nat) := existsb (Nat.eqb x) (keepers m).

Section Balanced.
Variable lam : R.

Definition age (n : note) (t : R) := Rmin (t - noted_at n) lam.

(** * How long a copy stays *)

(** The surplus at which the anchor is dropped is a concave function of its lag. The numbers are
    those that the code derives from its default parameter, 1.549977. *)
Definition limit (lag : R) := Rmin
  (Rmin (1099954 / 450023 * lag)
        (8061135969998906081431 / 336774203370864831000000 * lam
         + 491684283531513499 / 217276903703000000 * lag))
  (Rmin (92575898413 / 395050598942 * lam + 457401101587 / 395050598942 * lag)
        (1000000 / 1549977 * lam)).

Definition time_left (is_alarmed : bool) (n : note) (t : R) :=
  if is_alarmed then noted_at n + alarmed_duration * lam - t
  else if said_within n then noted_at n + lam - t
  else limit (age n t - surplus n) - surplus n.

(** * Between two requests

    Each keeper's timer drops its copy, unless that is the last one. Timers that end together fire
    in the order of their servers, and after any request at that time. *)

Definition expiry (m : memory) (x : nat) :=
  latest_time m + time_left (alarmed m) (notes m x) (latest_time m).
Definition fires_last (m : memory) (x : nat) :=
  forallb (fun y => if (y <=? x)%nat then expiry m y <=? expiry m x
                    else negb (expiry m x <=? expiry m y)) (keepers m).

(** Server [x] still has its copy at [t], if no request has come before [t]. *)
Definition lasts (m : memory) (t : R) (x : nat) :=
  is_keeper m x && ((t <=? expiry m x) || fires_last m x).

(** * At a request

    Until the alarm, each server that said "within" is a keeper. *)

Definition is_misled (m : memory) (r : request) :=
  let own := notes m (server r) in
  negb (said_within own) && (time r <=? noted_at own + lam) ||
  existsb (fun x => said_within (notes m x) && negb (time r <=? noted_at (notes m x) + lam))
    (keepers m).

Definition is_busy (m : memory) := existsb (fun x => said_within (notes m x)) (keepers m).

Definition notes_after (m : memory) (r : request) : nat -> note :=
  let lag := age (notes m (server r)) (time r) - surplus (notes m (server r)) in
  let covered := if is_busy m then Rmax lag (time r - latest_time m) else lag in
  fun x => if (x =? server r)%nat then Note (time r) (within r) 0
           else let n := notes m x in
                Note (noted_at n) (said_within n) (Rmin (surplus n + covered) (age n (time r))).

(** Before the alarm, a server that says "beyond" keeps its copy only if there is no other. *)
Definition react (m : memory) (r : request) : memory :=
  let alarm := alarmed m || is_misled m r in
  let noted := notes_after m r in
  let others := filter (fun x => negb (x =? server r)%nat && lasts m (time r) x &&
                                 (0 <=? time_left alarm (noted x) (time r))) (keepers m) in
  Memory (time r) noted alarm
    (if alarm || within r || (length others =? 0)%nat then server r :: others else others).

(** A server's first request is like any other after a gap of more than λ. *)
Definition after_r0 (w0 : bool) : memory :=
  Memory 0 (fun x => if (x =? 0)%nat then Note 0 w0 0 else Note (-2 * lam) false lam) false [0%nat].

(** * The schedule. It ends at the last request. *)

(** When server [x] loses the copy that it has had for the latest request of [m]. *)
Fixpoint kept_until (m : memory) (x : nat) (rs : list request) : R :=
  match rs with
  | [] => latest_time m
  | r :: later => if lasts m (time r) x then kept_until (react m r) x later
                  else if is_keeper m x then expiry m x else latest_time m
  end.

(** A request that finds no copy at its server fetches one. *)
Fixpoint transfers (m : memory) (rs : list request) : list copy :=
  match rs with
  | [] => []
  | r :: later =>
      let next := react m r in
      if lasts m (time r) (server r) then transfers next later
      else Copy (server r) (time r) (kept_until next (server r) later) :: transfers next later
  end.

Definition balanced (w0 : bool) (rs : list request) : schedule :=
  Schedule (kept_until (after_r0 w0) 0 rs) (transfers (after_r0 w0) rs).

End Balanced.

(** [online] of Spec.v, but for any number of servers, and also when requests share a time. *)
Definition always_online (algorithm : bool -> list request -> schedule) : Prop :=
  (forall w0 rs, ordered 0 rs -> feasible rs (algorithm w0 rs)) /\
  (forall w0 past r later r' later' x t,
     ordered 0 (past ++ r :: later) -> ordered 0 (past ++ r' :: later') ->
     t < time r -> t < time r' ->
     holds (algorithm w0 (past ++ r :: later)) x t ->
     holds (algorithm w0 (past ++ r' :: later')) x t).
