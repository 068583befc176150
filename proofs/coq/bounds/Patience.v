(** The rules of the adversary in real time, and their arithmetic. They follow
    adversary/game/real_time.py, and a potential says what each opening is worth. *)
From Replicheck Require Export algorithms.Arithmetic.

Notation c := (1549976 / 1000000).

Section Patience.
Variable lam : R.
Hypothesis Lam : 0 < lam.

(** The two points (age, surplus) at which its patience ends are ([far], [near]) and (λ, [far]). *)
Definition far := 1 / c * lam.
Definition near := (6 - 3 * c - 1 / c) / c * lam.

(** An opening is worth [v] if the adversary can still raise cost - c·OPT by that much. *)
Inductive worth (age surplus v : R) : Prop :=
  | AtNear : age - surplus = far - near -> 0 <= surplus <= near ->
      v = (2 - c) * (lam + near - surplus) -> worth age surplus v
  | AtFar : age - surplus = lam - far -> 0 <= surplus <= far ->
      v = (2 - c) * (lam + far - surplus) -> worth age surplus v
  | High : lam - near <= surplus <= lam -> surplus <= age ->
      v = (c - 1) * (lam - surplus) -> worth age surplus v
  | Medium : lam - far <= surplus <= lam - near -> surplus <= age ->
      v = (5 - 3 * c) * lam - (c - 1) * (surplus - (lam - far)) -> worth age surplus v
  | Low : 0 <= surplus <= lam - far -> surplus <= age ->
      v = (2 - c) * (lam - surplus) -> worth age surplus v.

Lemma worth_is_bounded age surplus v : worth age surplus v -> v <= lam.
Proof. intros []; unfold near, far in *; lra. Qed.

(** The newer server has said "beyond", and the older copy was then held for [held]. Some pause
    before a request at the older server gains [v]. *)
Definition answered (age surplus held v : R) := exists pause v',
  held <= pause /\ lam <= age + pause /\ worth pause (Rmin pause (lam - surplus)) v' /\
  v <= held + pause + lam - c * (pause + surplus) + v'.

Ltac arithmetic := unfold near, far in *; piecewise.

Lemma answered_plainly age surplus held v pause : held <= pause -> lam <= age + pause ->
  let next := Rmin pause (lam - surplus) in let gain :=
    held + pause + lam - c * (pause + surplus) in
  0 <= next <= lam ->
  (lam - near <= next -> v <= gain + (c - 1) * (lam - next)) ->
  (lam - far <= next < lam - near ->
    v <= gain + ((5 - 3 * c) * lam - (c - 1) * (next - (lam - far)))) ->
  (next < lam - far -> v <= gain + (2 - c) * (lam - next)) ->
  answered age surplus held v.
Proof.
  intros ? ? next gain ? IsHigh IsMedium IsLow. exists pause. fold next gain.
  assert (next <= pause) by apply Rmin_l.
  destruct (leb_spec (lam - near) next); [|destruct (leb_spec (lam - far) next)]; eexists;
    do 2 (split; [easy|]).
  - split; [apply High; [lra..|reflexivity]|auto].
  - split; [apply Medium; [lra..|reflexivity]|apply IsMedium; lra].
  - split; [apply Low; [lra..|reflexivity]|apply IsLow; lra].
Qed.

Ltac after pause := apply (answered_plainly _ _ _ _ pause); cbv zeta; intros; arithmetic.
Ltac aiming pause opening :=
  exists pause; eexists; split; [|split; [|split; [apply opening; [..|reflexivity]|]]]; arithmetic.

(** The newer server stays busy until the older copy is gone, or for the time [patience]. *)
Definition wins (age surplus v patience : R) :=
  0 <= patience <= 2 / 3 * lam /\ v <= (2 - c) * (lam + patience) /\
  (forall busy, 0 <= busy <= patience ->
     answered (age + busy) (surplus + busy) 0 (v - (2 - c) * busy)) /\
  (forall held, 0 <= held <= lam ->
     answered (age + patience) (surplus + patience) held (v - (2 - c) * patience)).

Lemma wins_at_once age surplus v : v <= (2 - c) * lam ->
  (forall held, 0 <= held <= lam -> answered age surplus held v) ->
  exists patience, wins age surplus v patience.
Proof.
  intros ? Answer. exists 0. repeat split; try lra; intros u ?; [replace u with 0 by lra|];
    rewrite !Rplus_0_r, Rmult_0_r, Rminus_0_r; apply Answer; lra.
Qed.

Lemma rules age surplus v : worth age surplus v -> exists patience, wins age surplus v patience.
Proof.
  intros [? ? ->|? ? ->|? ? ->|? ? ->|? ? ->]. 3-5: apply wins_at_once; [arithmetic|intros held ?].
  - exists (near - surplus). split; [arithmetic|]. split; [lra|]. split.
    + intros busy ?. after (lam - age - busy).
    + intros held ?. after (Rmax held (lam - far)).
  - exists (far - surplus). split; [arithmetic|]. split; [lra|]. split.
    + intros busy ?. after (lam - age - busy).
    + intros held ?. after held.
  - destruct (leb_spec held (lam - surplus + (far - near))).
    { aiming (lam - surplus + (far - near)) AtNear. }
    destruct (leb_spec held (lam - surplus + (lam - far))); [|after held].
    aiming (lam - surplus + (lam - far)) AtFar.
  - destruct (leb_spec held (lam - surplus + (lam - far))); [|after held].
    aiming (lam - surplus + (lam - far)) AtFar.
  - after (Rmax held (lam - surplus)).
Qed.
End Patience.
