(** The potential of `balanced` under any predictions, and the arithmetic of one server.

    The potential is a sum over servers. A server's term is what the policy may yet pay there,
    beyond what the offline schedule will pay for. It depends on whether that schedule has a copy
    there ([had]), on the server's prediction ([w]), and on the time [a] since its request. *)
From Replicheck Require Export algorithms.Arithmetic.

Notation ratio := (21 / 8).
Notation d := (8 / 13).

Section Liabilities.
Variable lam : R.
Hypothesis Lam : 0 < lam.

(** Before the alarm, a request at a copy of the schedule can cost a transfer and the time d. *)
Definition before_alarm (had w : bool) (a : R) :=
  if had then (1 + d) * lam + (if w then 0 else Rmin a lam)
  else Rmax ((if w then lam else d * lam) - a) 0.

Definition after_alarm (had keeps : bool) (a : R) :=
  if had then if keeps then Rmin (d * lam + (ratio - 1) * a) ((1 + d) * lam) else (1 + d) * lam
  else Rmax (d * lam - a) 0.

(** The proof starts λ in debt. A copy that the policy has at the alarm saves it this much, and that
    pays what is left of the debt. *)
Definition saving (had w : bool) (a : R) :=
  if had then Rmax (lam - (if w then ratio - 1 else ratio - 2) * a) 0
  else if w then Rmax ((1 - d) * lam - (ratio - 2) * a) 0 else 0.

(** What the schedule spends at a server in a pause. A copy that is there at its end has been stored
    throughout, or was fetched. *)
Definition outlay (had has : bool) (pause stores fetches : R) := 0 <= pause /\ 0 <= stores /\
  0 <= fetches /\ (has = true -> had = true /\ pause <= stores \/ lam <= fetches).

(** What the policy stores for a "within" that is not overdue. *)
Definition promised_storage (w : bool) (a pause : R) := if w then Rmin pause (lam - a) else 0.

(** What is left at a server in a pause before the alarm, if storage is priced at 1 only. *)
Definition spare had has w a pause stores fetches :=
  stores + ratio * fetches - promised_storage w a pause
  - (before_alarm has w (a + pause) - before_alarm had w a).

Ltac arithmetic :=
  unfold spare, promised_storage, before_alarm, after_alarm, saving in *; intros;
  repeat match goal with H : outlay _ _ _ _ _ |- _ => destruct H as (? & ? & ? & ?) end;
  repeat match goal with b : bool |- _ => destruct b end;
  repeat match goal with
  | H : true = true -> _ \/ _ |- _ => destruct (H eq_refl) as [[? ?]|?]; clear H
  | H : ?b = ?b -> _ |- _ => specialize (H eq_refl)
  | H : false = true -> _ |- _ => clear H
  end; try discriminate; piecewise.

Lemma before_alarm_nonneg had w a : 0 <= a -> 0 <= before_alarm had w a.
Proof. arithmetic. Qed.

Lemma after_alarm_nonneg had keeps a : 0 <= a -> 0 <= after_alarm had keeps a.
Proof. arithmetic. Qed.

Lemma saving_range had w a : 0 <= a -> 0 <= saving had w a <= lam.
Proof. arithmetic. Qed.

(** * A pause *)

Lemma spare_nonneg had has w a pause stores fetches : 0 <= a ->
  outlay had has pause stores fetches ->
  0 <= spare had has w a pause stores fetches.
Proof. arithmetic. Qed.

(** A saving shrinks with age, but no faster than the debt is repaid. *)
Lemma saving_is_repaid had has w a pause stores fetches : 0 <= a -> (w = true -> a <= lam) ->
  outlay had has pause stores fetches ->
  saving had w a <= saving has w (a + pause) + spare had has w a pause stores fetches
                    + (ratio - 2) * pause + Rmin stores (promised_storage w a pause).
Proof. arithmetic. Qed.

(** Unless the schedule stores a copy at the anchor, the debt has been repaid. *)
Lemma anchor_is_paid had has a pause stores fetches : 0 <= a ->
  outlay had has pause stores fetches ->
  saving had false a = 0 \/ lam <= spare had has false a pause stores fetches \/ pause <= stores.
Proof. arithmetic. Qed.

(** After the alarm every timer has ended by [first]. What the schedule stores in the [rest] of the
    pause is left over, to pay for the last copy. *)
Lemma alarmed_pause had between has keeps a first rest stores fetches stores' fetches' :
  0 <= a -> (keeps = true -> a <= d * lam) -> rest = 0 \/ first = d * lam ->
  outlay had between first stores fetches -> outlay between has rest stores' fetches' ->
  (if keeps then Rmin (first + rest) (d * lam - a) else 0) + stores'
  + after_alarm has keeps (a + first + rest)
  <= after_alarm had keeps a + ratio * (stores + fetches + stores' + fetches').
Proof. arithmetic. Qed.

(** * The alarm *)

Lemma alarm_saves had w (lasts : bool) a : 0 <= a ->
  after_alarm had (lasts && (a <=? d * lam)) a + (if lasts then saving had w a else 0)
  <= before_alarm had w a.
Proof. destruct (leb_spec a (d * lam)), lasts; cbn [andb]; arithmetic. Qed.
End Liabilities.
