(** An online algorithm pays at least as much as its shadow pays in the game, less a constant.

    The potential is λ for each real copy that the shadow lacks: the algorithm has paid ahead for
    a transfer that the shadow may need later. *)
From Coq Require Import Lia Lra.
From Replicheck Require Import GameRules Spec GameInstance Spending.

Definition holds_at (s : schedule) (t : R) (x : side) : bool := is_held s (number x) t.

Lemma holds_at_spec s t x : holds_at s t x = true <-> holds s (number x) t.
Proof. apply is_held_iff. Qed.

(** The shadow lacks only those real copies that it could not keep. *)
Lemma shadow_lacks h m seen x :
  seen x && negb (has (shadow h m seen) x) = seen x && negb (served h m x).
Proof. unfold shadow. now destruct x, h, m as [[|] [|]], (seen Left), (seen Right). Qed.

(** It stores the copies that it shares with the algorithm, or else just one. *)
Lemma shadow_stores h m seen :
  how_many (has (shadow h m seen)) = how_many (fun x => served h m x && seen x) \/
  how_many (has (shadow h m seen)) = 1%Z.
Proof.
  unfold shadow, how_many.
  destruct (seen Left), (seen Right), (served h m Left), (served h m Right); auto.
Qed.

Section Shadow.
Variable T : timing.
Notation lam := (lam T). Notation grid := (grid T). Notation tick_length := (tick_length T).
Notation look := (look T).
Notation one_if b := (IZR (Z.b2z b)).

(** * One round, from one look to the next *)

(** At one server, the transfers pay for the shadow's transfer and the rise of the potential. If
    both have a copy there at the end, the algorithm has also stored it or fetched it once more. *)
Lemma server_pays s n x (had asked : bool) :
  (asked = true -> holds s (number x) (moment T (S n) x)) ->
  let before := holds_at s (look n) x in let now := holds_at s (look (S n)) x in
  let stored := stored_in (at_server (number x) s) (look n) (look (S n)) in
  let fetched := fetched_in lam (at_server (number x) s) (look n) (look (S n)) in
  let owed := lam * (one_if (asked && negb had) + one_if (now && negb (had || asked))
                     - one_if (before && negb had)) in
  owed <= fetched /\ owed + tick_length * one_if ((had || asked) && now) <= stored + fetched.
Proof.
  intros Served. cbv zeta. pose proof (lengths_in_order T). pose proof (moment_between_looks T n x).
  set (a := look n) in *. set (t := moment T (S n) x) in *. set (b := look (S n)) in *.
  assert (Price : 0 <= lam) by lra. assert (Early : a <= t) by lra. assert (Late : t <= b) by lra.
  rewrite !(growth_splits _ _ a t b). set (cs := at_server (number x) s).
  pose proof (growth_nonnegative _ _ _ stored_never_falls Early cs).
  pose proof (growth_nonnegative _ _ _ stored_never_falls Late cs).
  pose proof (growth_nonnegative _ _ _ (fetched_never_falls _ Price) Early cs).
  pose proof (growth_nonnegative _ _ _ (fetched_never_falls _ Price) Late cs).
  pose proof (stored_or_fetched lam s (number x) a t Price Early) as First.
  pose proof (stored_or_fetched lam s (number x) t b Price Late) as Second.
  fold cs in First, Second. rewrite <- !holds_at_spec in *.
  destruct (holds_at s a x), (holds_at s t x), (holds_at s b x);
    try destruct (First eq_refl) as [[[=] ?]|?]; try destruct (Second eq_refl) as [[[=] ?]|?];
    destruct asked; try discriminate (Served eq_refl); clear First Second Served;
    destruct had; cbn [andb orb negb Z.b2z]; lra.
Qed.

Definition potential (h : holders) (seen : side -> bool) :=
  lam * IZR (how_many (fun x => seen x && negb (has h x))).

(** Add up the servers. If the shadow shares no copy with the algorithm, then the real copy that
    must always exist pays for the shadow's. *)
Lemma round_is_paid s n h m :
  (forall x, asks m x = true -> holds s (number x) (moment T (S n) x)) ->
  (forall t, look n < t < look (S n) -> exists c, In c (copies s) /\ alive c t) ->
  let now := holds_at s (look (S n)) in
  lam * IZR (how_many (fun x => asks m x && negb (has h x)))
    + tick_length * IZR (how_many (has (shadow h m now))) + potential (shadow h m now) now
  <= potential h (holds_at s (look n)) + spent lam s (look n) (look (S n)).
Proof.
  intros Served Covered now. pose proof (lengths_in_order T).
  pose proof (moment_between_looks T n Left).
  assert (Price : 0 <= lam) by lra. assert (Later : look n <= look (S n)) by lra.
  pose proof (server_pays s n Left (has h Left) _ (Served Left)) as AtLeft.
  pose proof (server_pays s n Right (has h Right) _ (Served Right)) as AtRight.
  pose proof (growth_of_any_two _ _ _ stored_never_falls Later s 0 1 (O_S 0)).
  pose proof (growth_of_any_two _ _ _ (fetched_never_falls _ Price) Later s 0 1 (O_S 0)).
  pose proof (cover_is_paid _ _ _ Later Covered).
  cbv zeta in AtLeft, AtRight. cbn [number] in AtLeft, AtRight.
  destruct (shadow_stores h m now) as [-> | ->]; unfold potential, spent, how_many;
    rewrite !shadow_lacks, !plus_IZR; unfold served, now; lra.
Qed.

(** * All rounds *)

Variable algorithm : bool -> list request -> schedule.
Hypothesis is_online : online algorithm.

(** The adversary learns the holders by a trial run, in which the next request is far off. *)
Definition observe (history : list move) : side -> bool :=
  holds_at (algorithm false (requests T history [farewell T (length history)]))
    (look (length history)).

(** As the algorithm is online, it holds the same copies whatever really comes next. *)
Lemma observation_is_true history future x :
  future <> [] -> on_two_servers (look (length history)) future ->
  observe history x = holds_at (algorithm false (requests T history future))
    (look (length history)) x.
Proof.
  destruct future as [|r later]; [easy|]. intros _ Future.
  pose proof (farewell_in_order T (length history)) as Trial.
  pose proof (requests_in_order _ _ _ Future) as Real.
  pose proof (requests_in_order _ _ _ Trial) as Tried.
  apply eq_true_iff_eq. unfold observe. rewrite !holds_at_spec.
  rewrite requests_then in Real, Tried.
  rewrite (requests_then T history (r :: later)), (requests_then T history [_]).
  split; apply is_online; solve [assumption | apply Future | apply Trial].
Qed.

Lemma look_positive n : 0 < look n.
Proof.
  pose proof (lengths_in_order T). pose proof (slot_nonnegative T n). unfold GameInstance.look. lra.
Qed.

(** Up to each look, the algorithm has paid for the shadow's past, its next tick and the
    potential. *)
Lemma rounds_are_paid history : forall future,
  future <> [] -> on_two_servers (look (length history)) future ->
  let s := algorithm false (requests T history future) in
  let h := kept (reached grid observe history) in
  tick_length * IZR (shadow_cost grid observe history + how_many (has h))
    + potential h (holds_at s (look (length history)))
  <= 2 * lam + spent lam s 0 (look (length history)).
Proof.
  pose proof (lengths_in_order T). induction history as [|m past IH]; intros future More Future s h.
  - assert (Price : 0 <= lam) by lra. pose proof (Rlt_le _ _ (look_positive 0)) as Later.
    pose proof (growth_nonnegative _ _ _ stored_never_falls Later (copies s)).
    pose proof (growth_nonnegative _ _ _ (fetched_never_falls _ Price) Later (copies s)).
    unfold potential, spent, how_many. cbn [length].
    destruct (holds_at _ _ Left), (holds_at _ _ Right);
      cbn - [growth copies]; lra.
  - set (n := length past) in *. cbn [length] in *. fold n in Future |- *.
    destruct (proj1 is_online false _ (requests_in_order T (m :: past) future Future))
      as (_ & Served & Covered).
    fold s in Served, Covered. cbn [requests length] in Served, Covered. fold n in Served, Covered.
    rewrite requests_then in Served, Covered.
    assert (Kept : h = shadow (kept (reached grid observe past)) m (holds_at s (look (S n)))).
    { unfold h. cbn [reached after kept]. unfold shadow.
      now rewrite !(observation_is_true (m :: past) future). }
    specialize (IH (round T (S n) m ++ future)). cbv zeta in IH.
    change (algorithm false (requests T past _)) with s in IH.
    lapply IH; [clear IH; intros IH|now intros [_ ?]%app_eq_nil].
    specialize (IH (round_in_order _ _ _ _ Future)).
    assert (Round := round_is_paid s n (kept (reached grid observe past)) m).
    cbv zeta in Round. rewrite <- Kept in Round.
    lapply Round; [clear Round; intros Round; lapply Round; [clear Round; intros Round|]|].
    + rewrite (spent_splits _ _ 0 (look n)). cbn [shadow_cost]. unfold round_cost.
      rewrite !plus_IZR, mult_IZR in *. rewrite (ticks_fill_lam T) in Round at 1. lra.
    + destruct future as [|r later]; [easy|]. destruct Future as [After _].
      intros t Between. pose proof (look_positive n).
      apply (Covered r); [rewrite !in_app_iff; cbn; auto|lra].
    + intros x. unfold asks. destruct (on m x) as [|w] eqn:Letter; [easy|]. intros _.
      apply (Served (Req (moment T (S n) x) (number x) w)). rewrite !in_app_iff, in_round. eauto 7.
Qed.

Theorem shadow_is_paid history :
  tick_length * IZR (shadow_cost grid observe history)
  <= 2 * lam + schedule_cost lam (algorithm false (instance T observe history)).
Proof.
  pose proof (lengths_in_order T). pose proof (ending_in_order T observe history) as Ending.
  assert (More : ending T observe history <> []) by now intros [_ ?]%app_eq_nil.
  pose proof (rounds_are_paid history _ More Ending) as Paid. cbv zeta in Paid.
  fold (instance T observe history) in Paid. set (s := algorithm false _) in *.
  assert (spent lam s 0 (look (length history)) <= schedule_cost lam s).
  { pose proof (look_positive (length history)). apply spent_within_cost; [lra..|].
    now apply is_online, requests_in_order. }
  assert (Counts : forall chosen, 0 <= IZR (how_many chosen)).
  { intros chosen. apply IZR_le. unfold how_many. now destruct (chosen Left), (chosen Right). }
  unfold potential in Paid. rewrite plus_IZR in Paid.
  set (kept_now := how_many (has _)) in Paid. set (lacking := how_many (fun _ => _)) in Paid.
  assert (0 <= IZR kept_now) by apply Counts. assert (0 <= IZR lacking) by apply Counts. nra.
Qed.
End Shadow.
