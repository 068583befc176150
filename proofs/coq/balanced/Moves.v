(** The potential of `balanced` under correct predictions, and the arithmetic of each move.

    A server is busy from a "within" until its next request, and idle otherwise. The potential is
    the greatest of the terms of single servers. So a move involves only the anchor, the requested
    server and one other. In each lemma, [P] is a bound on the potential before the move. *)
From Replicheck Require Export balanced.Curve.

Notation c := (1549977 / 1000000).

Section Moves.
Variable lam : R.
Hypothesis Lam : 0 < lam.

Definition in_range (a s : R) := 0 <= s <= a /\ a <= lam.
Definition left_for (a s : R) := limit lam (a - s) - s.

(** The term of an idle server with the age [a] and the surplus [s], if it has no copy: the
    adversary asks it as soon as it may, or later. *)
Definition bare (a s : R) := Rmax ((2 - c) * lam + c * (curve lam a - s))
                                  (c * curve lam (lam - s) - (c - 1) * (lam - s)).

(** The term of the anchor: the adversary waits for its timer, or asks a third server. *)
Definition anchor (a s : R) :=
  Rmax ((2 - c) * (lam + left_for a s)) ((5 - 3 * c) * lam + (c - 1) * a - c * s).

Definition idle_term (has : bool) (a s : R) := if has then anchor a s else bare a s.
Definition possible (has : bool) (a s : R) := in_range a s /\ (has = true -> 0 <= left_for a s).

(** The term after a request, at which an anchor whose time is up is dropped. *)
Definition settled (has : bool) (a s : R) := idle_term (has && (0 <=? left_for a s)) a s.

Lemma max_below a b P : Rmax a b <= P -> a <= P /\ b <= P.
Proof. piecewise. Qed.
Lemma max_plus_below g a b P : g + a <= P -> g + b <= P -> g + Rmax a b <= P.
Proof. piecewise. Qed.

Ltac arithmetic :=
  unfold idle_term, anchor, bare, left_for, in_range in *;
  repeat match goal with H : Rmax _ _ <= _ |- _ => apply max_below in H end;
  try apply max_plus_below; try apply Rmax_lub;
  repeat (split_extremum; try (exfalso; lra)); on_the_curve.

Lemma unused_term : bare lam lam <= 0.
Proof. arithmetic. Qed.

Lemma newest_term : bare 0 0 <= (2 - c) * lam.
Proof. arithmetic. Qed.

Lemma anchor_term a s : 0 <= left_for a s -> (2 - c) * lam <= anchor a s.
Proof. unfold anchor. intros. piecewise. Qed.

(** * Time passes while a server is busy *)

Definition older (a pause : R) := Rmin (a + pause) lam.

Lemma bare_waits a s t P : in_range a s -> 0 <= t -> bare a s <= P ->
  bare (older a t) (older s t) <= P.
Proof. unfold older. intros. arithmetic. Qed.

Lemma anchor_waits a s t P : in_range a s -> 0 <= t <= left_for a s -> anchor a s <= P ->
  0 <= left_for (older a t) (older s t) /\ (2 - c) * t + anchor (older a t) (older s t) <= P.
Proof. unfold older. intros. split; [apply Rnot_lt_le; intros ?|]; arithmetic. Qed.

Lemma anchor_expires a s t P : in_range a s -> 0 <= left_for a s < t -> anchor a s <= P ->
  (1 - c) * t + left_for a s + bare (older a t) (older s t) <= P.
Proof. unfold older. intros. arithmetic. Qed.

(** The anchor is stored for the time [u]. *)
Lemma bare_waits_beside_anchor a s a' s' t u P : in_range a s -> in_range a' s' ->
  0 <= u <= t -> u <= left_for a' s' -> bare a s <= P -> anchor a' s' <= P ->
  (1 - c) * t + u + bare (older a t) (older s t) <= P.
Proof. unfold older. intros. arithmetic. Qed.

(** * An idle server with the surplus [paid] is requested while another is busy *)

Definition gain (hit : bool) (paid : R) := (if hit then 0 else lam) - c * paid.

Lemma busy_bonus hit paid P : possible hit lam paid -> idle_term hit lam paid <= P ->
  gain hit paid + (2 - c) * lam <= P.
Proof.
  unfold gain. intros [? Left] ?. destruct hit; [specialize (Left eq_refl)|clear Left]; arithmetic.
Qed.

Lemma busy_request hit paid has a s P : possible hit lam paid -> possible has a s ->
  hit && has = false -> idle_term hit lam paid <= P -> idle_term has a s <= P ->
  gain hit paid + settled has a (Rmin (s + (lam - paid)) a) <= P.
Proof.
  unfold gain, settled. intros [? Left] [? Left'] ? ? ?.
  destruct hit, has; try easy; try specialize (Left eq_refl); try specialize (Left' eq_refl);
    cbn [andb]; tests.
  all: arithmetic.
Qed.

(** * Time passes while no server is busy, and then one is requested

    The newest server has no term. If it has no copy, then there is an anchor. *)

Definition accounted (has : bool) (a s P : R) :=
  possible has a s /\ idle_term has a s <= P.
Definition newest (has : bool) (a s P : R) :=
  a = 0 /\ s = 0 /\ (has = false -> (2 - c) * lam <= P).

Lemma quiet_floor hit a paid t P : 0 <= P -> 0 <= t -> lam <= a + t ->
  accounted hit a paid P \/ newest hit a paid P -> (1 - c) * t + gain hit paid <= P.
Proof.
  unfold gain. intros ? ? ? [[[? Left] ?]|(-> & -> & Left)]; destruct hit;
    try specialize (Left eq_refl); arithmetic.
Qed.

Lemma quiet_request hit a' paid has a s t P : 0 <= P -> 0 <= t -> lam <= a' + t ->
  hit && has = false ->
  accounted hit a' paid P /\ (accounted has a s P \/ newest has a s P) \/
  newest hit a' paid P /\ accounted has a s P ->
  (1 - c) * t + gain hit paid + settled has (older a t) (Rmin (s + (lam - paid)) (older a t)) <= P.
Proof.
  unfold gain, settled, older. intros ? ? ? ?
    [[[[? Left] ?] [[[? Left'] ?]|(-> & -> & Left')]]|[(-> & -> & Left) [[? Left'] ?]]];
  destruct hit, has; try easy; try specialize (Left eq_refl); try specialize (Left' eq_refl);
    cbn [andb]; tests.
  all: arithmetic.
Qed.
End Moves.
