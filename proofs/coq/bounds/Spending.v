(** What any schedule must spend between two moments, given where it holds copies. *)
From Coq Require Import Lia Lra.
From Replicheck Require Import Spec.

Definition stored_by (t : R) (c : copy) := Rmax 0 (Rmin (until c) t - since c).
Definition fetched_by (lam t : R) (c : copy) := if Rle_dec (since c) t then lam else 0.

(** By how much a running total over the copies [cs] grows from time [a] to time [b]. *)
Definition growth (total : R -> copy -> R) (cs : list copy) (a b : R) :=
  sum (fun c => total b c - total a c) cs.
Definition never_falls (total : R -> copy -> R) := forall c a b, a <= b -> total a c <= total b c.
Notation stored_in := (growth stored_by).
Notation fetched_in lam := (growth (fetched_by lam)).

Definition at_server (x : nat) (s : schedule) := filter (fun c => (site c =? x)%nat) (copies s).

Definition is_held (s : schedule) (x : nat) (t : R) : bool :=
  existsb (fun c => (site c =? x)%nat && (Rleb (since c) t && Rleb t (until c))) (copies s).

Lemma is_held_iff s x t : is_held s x t = true <-> holds s x t.
Proof.
  assert (Leb : forall a b, Rleb a b = true <-> a <= b)
    by (intros; unfold Rleb; now destruct (Rle_dec _ _)).
  unfold is_held, holds, alive. rewrite existsb_exists.
  split; intros [c Found]; exists c; now rewrite !andb_true_iff, Nat.eqb_eq, !Leb in *.
Qed.

Lemma is_held_spec s x t : BoolSpec (holds s x t) (~ holds s x t) (is_held s x t).
Proof. destruct is_held eqn:E; constructor; rewrite <- is_held_iff; congruence. Qed.

Ltac by_cases :=
  unfold stored_by, fetched_by, Rmax, Rmin, alive in *; repeat destruct (Rle_dec _ _); lra.

Lemma stored_never_falls : never_falls stored_by.
Proof. intros c a b Later. unfold stored_by. apply Rle_max_compat_l. by_cases. Qed.

Lemma fetched_never_falls lam : 0 <= lam -> never_falls (fetched_by lam).
Proof. intros ? c a b Later. by_cases. Qed.

Lemma growth_cons total c cs a b :
  growth total (c :: cs) a b = total b c - total a c + growth total cs a b.
Proof. reflexivity. Qed.

Lemma growth_splits total cs a t b :
  growth total cs a b = growth total cs a t + growth total cs t b.
Proof. induction cs; [cbn|rewrite !growth_cons]; lra. Qed.

Section Growth.
Variables (total : R -> copy -> R) (a b : R).
Hypotheses (rising : never_falls total) (later : a <= b).

Lemma growth_nonnegative cs : 0 <= growth total cs a b.
Proof.
  induction cs as [|c cs]; [cbn|rewrite growth_cons; pose proof (rising c a b later)]; lra.
Qed.

Lemma growth_of_one c cs : In c cs -> total b c - total a c <= growth total cs a b.
Proof.
  induction cs as [|k cs IH]; [easy|]. rewrite growth_cons.
  pose proof (growth_nonnegative cs). pose proof (rising k a b later). intros [->|Listed%IH]; lra.
Qed.

Lemma growth_of_any_two s x y : x <> y ->
  growth total (at_server x s) a b + growth total (at_server y s) a b
  <= growth total (copies s) a b.
Proof.
  intros Other. unfold at_server. induction (copies s) as [|c cs IH]; [cbn; lra|].
  pose proof (rising c a b later). cbn [filter].
  destruct (Nat.eqb_spec (site c) x), (Nat.eqb_spec (site c) y); rewrite !growth_cons; (lia || lra).
Qed.
End Growth.

(** A copy that is there at [b] has been stored since [a], or was fetched in between. *)
Lemma stored_or_fetched lam s x a b : 0 <= lam -> a <= b -> holds s x b ->
  (holds s x a /\ b - a <= stored_in (at_server x s) a b) \/ lam
  <= fetched_in lam (at_server x s) a b.
Proof.
  intros Price Later (c & Listed & Here & Alive).
  assert (Local : In c (at_server x s)) by (apply filter_In; now rewrite Nat.eqb_eq).
  destruct (Rle_dec (since c) a); [left; split|right].
  - exists c. unfold alive in *. intuition lra.
  - eapply Rle_trans; [|apply (growth_of_one _ a b stored_never_falls Later c _ Local)].
    unfold stored_by, alive in *. rewrite !Rmin_right, !Rmax_right; lra.
  - eapply Rle_trans;
      [|apply (growth_of_one _ a b (fetched_never_falls lam Price) Later c _ Local)].
    by_cases.
Qed.

(** Copies that cover a stretch of time are stored for at least that long. Take one copy away: the
    others must cover what lies before it and what lies after it. *)
Lemma cover_is_paid cs : forall a b, a <= b ->
  (forall t, a < t < b -> exists c, In c cs /\ alive c t) -> b - a <= stored_in cs a b.
Proof.
  induction cs as [|c cs IH]; intros a b Later Covered.
  - cbn. destruct (Rle_dec b a); [lra|]. destruct (Covered ((a + b) / 2)) as (? & [] & _). lra.
  - assert (exists p q, a <= p <= q /\ q <= b /\ q - p <= stored_by b c - stored_by a c /\
              forall t, a < t < b -> alive c t -> p <= t <= q)
                as (p & q & [? ?] & ? & Paid & Inside).
    { destruct (Rle_dec (Rmax a (since c)) (Rmin b (until c))) as [Meets|Misses].
      - exists (Rmax a (since c)), (Rmin b (until c)).
        repeat split; auto using Rmax_l, Rmin_l; [|apply Rmax_lub|apply Rmin_glb];
          unfold alive in *; try lra.
        revert Meets. unfold stored_by, Rmin. repeat destruct (Rle_dec _ _); by_cases.
      - exists a, a. pose proof (stored_never_falls c a b Later).
        repeat split; try lra. exfalso. revert Misses. by_cases. }
    assert (Rest : forall t, a < t < p \/ q < t < b -> exists k, In k cs /\ alive k t).
    { intros t Outside. destruct (Covered t) as (k & [<-|Listed] & Alive); [lra| |eauto].
      apply Inside in Alive; lra. }
    assert (p - a <= stored_in cs a p) by (apply IH; auto).
    assert (b - q <= stored_in cs q b) by (apply IH; auto).
    assert (0 <= stored_in cs p q) by (apply growth_nonnegative; auto using stored_never_falls).
    rewrite growth_cons, (growth_splits _ cs a p b), (growth_splits _ cs p q b). lra.
Qed.

Definition spent (lam : R) (s : schedule) (a b : R) :=
  stored_in (copies s) a b + fetched_in lam (copies s) a b.

Lemma spent_splits lam s a t b : spent lam s a b = spent lam s a t + spent lam s t b.
Proof. unfold spent. rewrite !(growth_splits _ _ a t b). lra. Qed.

Lemma spent_nonneg lam s a b : 0 < lam -> a <= b -> 0 <= spent lam s a b.
Proof.
  intros. apply Rplus_le_le_0_compat; apply growth_nonnegative; auto using stored_never_falls.
  apply fetched_never_falls. lra.
Qed.

(** The initial copy is there at time 0, so no transfer is counted for it. *)
Lemma spent_within_cost lam s a b : 0 <= lam -> 0 <= a <= b ->
  (forall c, In c (copies s) -> 0 <= since c <= until c) -> spent lam s a b <= schedule_cost lam s.
Proof.
  intros Price Later Formed.
  assert (Stored : forall c, In c (copies s) -> stored_by b c - stored_by a c <= until c - since c).
  { intros c Span%Formed. pose proof (Rmin_l (until c) b). unfold stored_by.
    pose proof (Rmax_l 0 (Rmin (until c) a - since c)).
    assert (Rmax 0 (Rmin (until c) b - since c) <= until c - since c) by (apply Rmax_lub; lra).
    lra. }
  assert (stored_in (fetched s) a b + fetched_in lam (fetched s) a b
          <= sum (fun c => lam + (until c - since c)) (fetched s)).
  { assert (Among : incl (fetched s) (copies s)) by now right.
    induction (fetched s) as [|c cs IH]; [cbn; lra|].
    apply incl_cons_inv in Among as [Listed%Stored Among%IH]. rewrite !growth_cons.
    assert (fetched_by lam b c - fetched_by lam a c <= lam) by (clear -Price; by_cases).
    unfold sum in *. cbn [fold_right]. lra. }
  specialize (Stored _ (or_introl eq_refl)). unfold spent, schedule_cost, copies.
  rewrite !growth_cons.
  unfold fetched_by at 1 2. cbn [since until] in *. repeat destruct (Rle_dec _ _); lra.
Qed.
