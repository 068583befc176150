(** The game's offline cost is that of a real schedule, if a tick is priced at a whole round. *)
From Coq Require Import Lia Lra.
From Replicheck Require Import GameRules Spec GameInstance.

Definition well_formed (s : schedule) :=
  forall c, In c (copies s) -> 0 <= since c <= until c /\ (site c < 2)%nat.
Definition holds_during (s : schedule) (x : side) (a b : R) :=
  forall t, a <= t <= b -> holds s (number x) t.

(** [s] is feasible for [rs], which end by time [now], and has always had a copy until then. *)
Definition serves (s : schedule) (rs : list request) (now : R) :=
  (forall r, In r rs -> time r <= now /\ holds s (server r) (time r)) /\
  (forall t, 0 <= t <= now -> exists x, holds s x t).

Lemma serves_feasible s rs now : well_formed s -> serves s rs now -> feasible rs s.
Proof.
  intros Formed [Served Covered]. split; [apply Formed|]. split; [apply Served|].
  intros r t [Early _]%Served Between. destruct (Covered t) as (x & c & ? & _ & ?); [lra|eauto].
Qed.

Lemma least_is_attained f : exists h, least f = f h.
Proof.
  assert (least f = f OnlyLeft \/ least f = f OnlyRight \/ least f = f Both) as [|[|]]
    by (unfold least; lia); eauto.
Qed.

Section Offline.
Variable T : timing.
Notation lam := (lam T). Notation grid := (grid T). Notation gap := (gap T).
Notation period := (period T). Notation cost := (schedule_cost lam).

(** * Two ways to add to a schedule *)

(** [s'] holds all that [s] does, for at most [price] more. *)
Definition extends (s : schedule) (price : R) (s' : schedule) :=
  well_formed s' /\ (forall x t, holds s x t -> holds s' x t) /\ cost s' <= cost s + price.

Lemma fetch_copy s x a b : well_formed s -> 0 <= a <= b ->
  exists s', extends s (lam + (b - a)) s' /\ holds_during s' x a b.
Proof.
  intros Formed Span. exists (Schedule (first_until s) (Copy (number x) a b :: fetched s)).
  split; [split; [|split]|].
  - intros c [<-|[<-|Listed]]; [apply Formed; now left| |apply Formed; now right].
    split; [assumption|destruct x; cbn; lia].
  - intros y t (c & Listed & Alive). exists c. cbn in *. tauto.
  - unfold schedule_cost, sum. cbn. lra.
  - intros t During. exists (Copy (number x) a b). cbn. auto.
Qed.

Lemma keep_copy s x a d : well_formed s -> holds s (number x) a -> 0 <= d ->
  exists s', extends s d s' /\ holds_during s' x a (a + d).
Proof.
  intros Formed (c & Listed & Here & Alive) Longer.
  set (longer := Copy (site c) (since c) (until c + d)).
  assert (exists s', cost s' = cost s + d /\ In longer (copies s') /\
            (forall k, In k (copies s') -> k = longer \/ In k (copies s)) /\
            (forall k, In k (copies s) -> k = c \/ In k (copies s')))
              as (s' & Cost & Has & New & Old).
  { destruct Listed as [<-|(front & back & Split)%in_split].
    - exists (Schedule (first_until s + d) (fetched s)). unfold schedule_cost, sum. cbn.
      split; [lra|intuition].
    - exists (Schedule (first_until s) (front ++ longer :: back)).
      unfold schedule_cost, copies. cbn [first_until fetched]. rewrite Split. split.
      + clear Split. unfold sum. induction front; cbn; lra.
      + cbn. setoid_rewrite in_app_iff. cbn. intuition. }
  pose proof (Formed c Listed) as [Span Site]. unfold alive in Alive.
  exists s'. split; [split; [|split]|].
  - intros k [->|Kept]%New; [cbn; split; [lra|assumption]|now apply Formed].
  - intros y t (k & [->|Kept]%Old & There & During); [exists longer|now exists k].
    unfold alive in *. cbn. intuition lra.
  - lra.
  - intros t During. exists longer. unfold alive. cbn. intuition lra.
Qed.

(** * One round *)

(** The end of round [n]'s requests. *)
Notation done n := (slot T n + gap).

(** A server that stores its copy pays for the round; one that only needs a copy fetches it. *)
Lemma server_round s n x (stores needs : bool) :
  well_formed s -> (stores = true -> holds s (number x) (done n)) ->
  exists s', extends s (period * IZR (Z.b2z stores + grid * Z.b2z (needs && negb stores))) s' /\
    (stores = true -> holds_during s' x (done n) (done (S n))) /\
    (needs = true -> holds_during s' x (slot T (S n)) (done (S n))).
Proof.
  intros Formed Held. pose proof (lengths_in_order T). pose proof (slot_nonnegative T n).
  assert (gap <= period) by (unfold GameInstance.period; lra).
  rewrite plus_IZR, mult_IZR. destruct stores; [|destruct needs]; rewrite ?andb_false_r; cbn.
  - destruct (keep_copy s x (done n) period) as (s' & (? & ? & ?) & During); auto; [lra|].
    exists s'. split; [split; [|split]; auto; lra|]. split; intros _ t ?; apply During; lra.
  - destruct (fetch_copy s x (slot T n + period) (slot T n + period + gap))
      as (s' & (? & ? & ?) & During); auto; [lra|].
    pose proof (many_rounds_are_beyond T grid (Z.le_refl _)).
    exists s'. split; [split; [|split]; auto; lra|easy].
  - exists s. split; [split; [|split]; auto; lra|easy].
Qed.

Definition ends_with (s : schedule) (history : list move) (h : holders) :=
  well_formed s /\ serves s (requests T history []) (done (length history)) /\
  forall x, has h x = true -> holds s (number x) (done (length history)).

Lemma offline_round s past h m final : ends_with s past h ->
  exists s', ends_with s' (m :: past) final /\
    cost s' <= cost s + period * IZR (round_cost grid h (served final m)).
Proof.
  intros (Formed & [Served Covered] & Held). set (n := length past) in *.
  pose proof (lengths_in_order T).
  destruct (server_round s n Left (has h Left) (served final m Left))
    as (s1 & (Formed1 & Keeps1 & Cost1) & Stores1 & Needs1); auto.
  destruct (server_round s1 n Right (has h Right) (served final m Right))
    as (s2 & (Formed2 & Keeps2 & Cost2) & Stores2 & Needs2); auto.
  assert (Needs : forall x, served final m x
  = true -> holds_during s2 x (slot T (S n)) (done (S n))).
  { intros [|] Needed t During; [apply Keeps2, Needs1|apply Needs2]; assumption. }
  assert (done n <= done (S n)) by (cbn; unfold GameInstance.period; lra).
  exists s2. split; [split; [assumption|split; [split|]]|]; cbn [length requests]; fold n.
  - intros r. rewrite requests_then, app_nil_r, in_app_iff, in_round.
    intros [[Early Local]%Served|(x & w & Letter & ->)]; [split; [lra|auto]|]. cbn [time server].
    assert (slot T (S n) <= moment T (S n) x <= done (S n)) by (unfold moment; destruct x; lra).
    split; [easy|]. apply Needs; [|assumption]. unfold served, asks. rewrite Letter.
    apply orb_true_r.
  - intros t During. destruct (Rle_dec t (done n)).
    + destruct (Covered t) as [x ?]; [lra|eauto].
    + assert (has h Left = true \/ has h Right = true) as [|] by (destruct h; auto);
        eexists; [apply Keeps2, Stores1|apply Stores2]; auto; lra.
  - intros x Final. apply Needs; [unfold served; now rewrite Final|lra].
  - unfold round_cost, how_many. repeat rewrite ?plus_IZR, ?mult_IZR in *. lra.
Qed.

(** * All rounds *)

Variable seen : list move -> side -> bool.
Notation work_at history := (work_of (reached grid seen history)).

(** The work function keeps its word for each set of holders. *)
Lemma work_is_attained history : forall h, exists s, ends_with s history h /\
  cost s <= lam + 2 * gap
            + period * IZR (offline_cost grid seen history + surcharge (work_at history) h).
Proof.
  pose proof (lengths_in_order T). induction history as [|m past IH]; intros final.
  - exists (Schedule gap [Copy 1 0 gap]). set (s := Schedule _ _).
    assert (Start : forall x, holds_during s x 0 gap).
    { intros x t During. exists (Copy (number x) 0 gap). destruct x; cbn; auto. }
    split; [split; [|split; [split|]]|]; cbn [length slot requests].
    + intros c [<-|[<-|[]]]; cbn; (split; [lra|lia]).
    + easy.
    + intros t During. eexists. apply (Start Left). lra.
    + intros x _. apply Start. lra.
    + pose proof (IZR_le _ _ (two_ticks T)). unfold schedule_cost, GameInstance.period.
      destruct final; cbn; nra.
  - destruct (least_is_attained
      (fun h => surcharge (work_at past) h + round_cost grid h (served final m))%Z)
      as [h Cheapest].
    destruct (IH h) as (s & Ends & Cost).
    destruct (offline_round s past h m final Ends) as (s' & Ends' & Cost').
    exists s'. split; [assumption|].
    replace (surcharge (work_at (m :: past)) final)
      with (cheapest grid (work_at past) m final - rise grid (work_at past) m)%Z
        by now destruct final.
    unfold cheapest at 1. rewrite Cheapest. cbn [offline_cost].
    repeat rewrite ?plus_IZR, ?minus_IZR in *. lra.
Qed.

Lemma some_surcharge_is_zero history : exists h, surcharge (work_at history) h = 0%Z.
Proof.
  destruct history as [|m past]; [now exists OnlyLeft|].
  destruct (least_is_attained (cheapest grid (work_at past) m)) as [h Least].
  exists h. apply eq_sym, Zeq_minus in Least. now destruct h.
Qed.

(** A copy at each server takes care of the ending, at a constant cost. *)
Theorem offline_schedule : exists constant, forall history, exists s,
  well_formed s /\ feasible (instance T seen history) s /\
  cost s <= constant + period * IZR (offline_cost grid seen history).
Proof.
  exists (5 * lam + 4 * period). intros history. set (n := length history).
  pose proof (lengths_in_order T). pose proof (slot_nonnegative T n).
  destruct (some_surcharge_is_zero history) as [h Zero].
  destruct (work_is_attained history h) as (s & (Formed & [Served Covered] & _) & Cost).
  rewrite Zero, Z.add_0_r in Cost. fold n in Served, Covered.
  set (last := look T (S n) + lam).
  assert (Last : last = done n + period + tick_length T + lam) by (unfold last, look; cbn; lra).
  assert (Period : period = tick_length T + 2 * gap) by reflexivity.
  destruct (fetch_copy s Left (done n) last)
    as (s1 & (Formed1 & Keeps1 & Cost1) & During1); auto; [lra|].
  destruct (fetch_copy s1 Right (done n) last)
    as (s2 & (Formed2 & Keeps2 & Cost2) & During2); auto; [lra|].
  assert (During : forall x, holds_during s2 x (done n) last) by (intros [|] t ?; auto).
  exists s2. split; [assumption|]. split; [|lra]. apply (serves_feasible _ _ last Formed2). split.
  - intros r. unfold instance, ending. rewrite requests_then, !in_app_iff, in_round. fold n.
    intros [[Early Local]%Served|[(x & w & _ & ->)|[<-|[]]]]; cbn [farewell time server].
    + split; [lra|auto].
    + assert (done n <= moment T (S n) x <= last) by (unfold moment; destruct x; cbn; lra).
      split; [easy|now apply During].
    + fold last. split; [lra|apply (During Left); lra].
  - intros t Between. destruct (Rle_dec t (done n)).
    + destruct (Covered t) as [x ?]; [lra|eauto].
    + eexists. apply (During Left). lra.
Qed.
End Offline.
