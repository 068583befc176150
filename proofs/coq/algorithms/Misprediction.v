(** The misprediction bound. Two runs see the same requests: the true run has history [h], and the
    other was told [said]. A wrong prediction pays its penalty at once, into a reserve for its
    server, and the reserves then pay for all that the told run spends beyond the true one.

    The true run may leave the prediction after a server's last request as it was told. That gives
    the paper's form of the bound, and putting those right too gives the stronger form. *)
From Replicheck Require Import algorithms.Service.
From Replicheck Require Theorems.

Section Misprediction.
Variables (lam alpha : R) (servers : list nat).
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1) (Distinct : NoDup servers).
Notation intended := (intended lam alpha).
Notation expiry := (expiry lam alpha).
Notation short := (alpha * lam).
Let Short := short_range lam alpha Lam Alpha.

(** A copy that is too long holds λ until it ends, for the one Type-4 request that it can turn
    into a transfer. A copy that is too short holds the storage that it saves, which pays for the
    special time after it, and λ for the transfer if it is in M2. [rs] is still to come. *)
Definition reserve h (said : nat -> bool) t rs x :=
  match said x, soon h x with
  | true, false => if t <=? asked h x + lam then lam else 0
  | false, true => lam - short - Rmax (t - asked h x - short) 0
                   + (if comes x (asked h x + short) rs then 0 else lam)
  | _, _ => 0
  end.
Definition reserves h said t rs := sum (reserve h said t rs) servers.
Definition listed h := forall x, 0 <= asked h x -> In x servers.

(** As [expected], but a "within" that both runs share may be overdue. *)
Definition due h (said : nat -> bool) r :=
  (forall x, soon h x = true -> time r <= asked h x + lam \/ said x = true) /\
  soon h (server r) = (time r <=? asked h (server r) + lam).

(** As [promised], but both runs may say "within" of a server that is never asked again. *)
Definition truthful h (said : nat -> bool) rs := forall x,
  soon h x = comes x (asked h x + lam) rs \/
  soon h x = true /\ said x = true /\ existsb (fun n => (server n =? x)%nat) rs = false.

Lemma truthful_due h said r rs : ordered (time r) rs -> truthful h said (r :: rs) -> due h said r.
Proof.
  intros O Truthful. split.
  - intros x. destruct (Truthful x) as [->|]; [|tauto].
    destruct (leb_spec (time r) (asked h x + lam)); [auto|].
    rewrite (comes_late _ _ (time r)); [easy| |easy]. split; [lra|easy].
  - destruct (Truthful (server r)) as [->|(_ & _ & Never)]; [now apply comes_here|].
    simpl in Never. now rewrite Nat.eqb_refl in Never.
Qed.

Section Wait.
Variables (h : history) (said : nat -> bool) (r : request) (rs : list request).
Notation t := (time r).
Notation s := (server r).
Notation told := (retold h said).
Notation spent := (reserves h said (now h) rs - reserves h said t rs).
Hypotheses (Sane : sane lam h) (Listed : listed h) (Later : now h <= t) (Due : due h said r).

Lemma reserve_falls x : reserve h said t rs x <= reserve h said (now h) rs x.
Proof. unfold reserve. destruct (said x), (soon h x); tests; piecewise. Qed.

Lemma spent_nonneg : 0 <= spent.
Proof. pose proof (sum_le _ _ servers (fun x _ => reserve_falls x)). unfold reserves. lra. Qed.

Lemma spent_by x : now h <= asked h x + lam ->
  reserve h said (now h) rs x - reserve h said t rs x <= spent.
Proof.
  intros Recent. assert (I : In x servers).
  { apply Listed. pose proof (asked_range _ _ x Sane). destruct Sane. lra. }
  pose proof (sum_falls _ _ servers x reserve_falls I). unfold reserves. lra.
Qed.

(** Special time that only the told run has follows a copy that is too short. *)
Lemma extra_special_time x special fee : t <= expiry h x -> service lam alpha told r special fee ->
  special <= spent.
Proof.
  intros Alive [|[(_ & _ & ?)|(k & [Keeper _] & Expired & -> & _)]];
    try (pose proof spent_nonneg; lra).
  pose proof (Keeper x) as Own. pose proof (Keeper (last h)) as Latest.
  pose proof (intended_range _ _ Lam Alpha told (last h)). pose proof (spent_by x) as Spent.
  destruct Sane as (_ & Now & _). unfold Service.expiry at 1 in Own.
  unfold Service.expiry at 1 in Latest.
  unfold Service.expiry in Alive. unfold Service.intended in Own, Alive. unfold reserve in Spent.
  simpl in Own, Latest. destruct (said x), (soon h x); simpl in *; try lra.
  specialize (Spent ltac:(lra)). piecewise.
Qed.

(** When the true run has a special copy, no told copy is shorter than the true one. *)
Lemma told_is_no_shorter k x : keeper lam alpha h k -> expiry h k < t ->
  expiry h x <= expiry told x.
Proof.
  intros [Keeper _] Expired. specialize (Keeper x). pose proof (proj1 Due x) as Soon.
  unfold Service.expiry at 1, Service.intended in Keeper.
  unfold Service.expiry, Service.intended. simpl.
  destruct (soon h x), (said x); simpl in *; try specialize (Soon eq_refl); lra.
Qed.

(** A longer one can take the latest request's place as the keeper; it ends before [t]. *)
Lemma displaced_keeper k special fee : keeper lam alpha h k -> expiry h k < t ->
  service lam alpha told r special fee ->
  special + fee <= t - expiry h k + (if (k =? s)%nat then 0 else lam) + spent.
Proof.
  intros K Expired Told. pose proof spent_nonneg. pose proof Sane as (_ & Now & _).
  pose proof (told_is_no_shorter k k K Expired) as Longer. destruct K as [Keeper Tie].
  destruct (Nat.eqb_spec k s) as [->|].
  2: { destruct Told as [|[(_ & _ & ?)|(j & [Last _] & _ & -> & ->)]]; [lra..|].
       specialize (Last k). tests; lra. }
  assert (Ends : forall g x, asked g x + short <= expiry g x <= asked g x + lam).
  { intros g x. pose proof (intended_range _ _ Lam Alpha g x). unfold Service.expiry. lra. }
  assert (Long : asked h s + lam < t /\ expiry h s = asked h s + short).
  { revert Expired. unfold Service.expiry, Service.intended. rewrite (proj2 Due).
    tests; simpl; lra. }
  assert (Latest : s = last h).
  { destruct Tie; [easy|]. pose proof (Ends h (last h)). pose proof (asked_past _ _ s Sane). lra. }
  rewrite <- Latest in Now.
  destruct Told as [|[(_ & [x ?] & ?)|(j & [Last Tie'] & ? & -> & ->)]]; [lra|..].
  - pose proof (Ends told x). pose proof (asked_past _ _ x Sane). simpl in *. lra.
  - specialize (Last s). destruct (Nat.eqb_spec j s); [lra|].
    simpl in Tie'. rewrite <- Latest in Tie'. destruct Tie' as [|Displaces]; [easy|].
    assert (Outlasts : expiry h s < expiry told j) by lra.
    pose proof (asked_past _ _ j Sane). pose proof (Ends told j) as End. simpl in End.
    pose proof (spent_by j ltac:(lra)) as Spent. specialize (Keeper j).
    unfold Service.expiry at 1, Service.intended in Keeper.
    unfold Service.expiry at 2, Service.intended in Outlasts. simpl in Outlasts.
    revert Spent. unfold reserve. destruct (said j), (soon h j); simpl in *; tests; lra.
Qed.

(** The transfer of a request in M2. *)
Definition missed := if soon h s && negb (t <=? expiry told s) then lam else 0.

Lemma waiting_is_paid special fee special' fee' :
  service lam alpha h r special fee -> service lam alpha told r special' fee' ->
  special' + fee' <= special + fee + missed + spent.
Proof.
  intros True Told.
  assert (Fee : fee' <= if t <=? expiry told s then 0 else lam).
  { destruct Told as [|[(? & _ & ?)|(k & [Keeper _] & ? & _ & ->)]]; [| |specialize (Keeper s)];
      tests; lra. }
  assert (0 <= missed) by (unfold missed; destruct andb; lra).
  destruct True as [(Hit & -> & ->)|[(_ & [x Alive] & -> & ->)|(k & Keeper & Expired & -> & ->)]].
  - pose proof (extra_special_time s _ _ Hit Told). pose proof (intended_range _ _ Lam Alpha h s).
    unfold missed. unfold Service.expiry in Hit. rewrite (proj2 Due). revert Fee. tests; lra.
  - pose proof (extra_special_time x _ _ Alive Told). revert Fee. tests; lra.
  - pose proof (displaced_keeper k _ _ Keeper Expired Told). lra.
Qed.
End Wait.

(** The reserve of the requested server covers the refund that the told run lacks. *)
Lemma old_reserve_is_enough h said r rs : ordered (time r) rs -> due h said r ->
  (intended h (server r) - regular lam alpha h r)
  - (intended (retold h said) (server r) - regular lam alpha (retold h said) r) + missed h said r
  <= reserve h said (time r) (r :: rs) (server r).
Proof.
  intros O [_ Soon].
  unfold reserve, missed, regular, Service.expiry, Service.intended. rewrite comes_here by easy.
  simpl. rewrite Soon. destruct (said _); tests; simpl in *; piecewise.
Qed.

(** The true run puts right the [judged] predictions, among them those of all gaps. *)
Variable judged : request -> list request -> bool.
Hypothesis Gaps : forall r later, asked_again r later = true -> judged r later = true.

Definition baseline r later := if judged r later then truth lam r later else within r.
Fixpoint put_right rs :=
  match rs with
  | [] => []
  | r :: later => Req (time r) (server r) (baseline r later) :: put_right later
  end.
Definition penalty rs := lam * count (in_M2 lam alpha) rs
  + (2 - alpha) * lam * count (fun r later => judged r later && in_M3 lam r later) rs.

Lemma not_judged r rs : judged r rs = false -> asked_again r rs = false /\ truth lam r rs = false.
Proof.
  intros Not. destruct (asked_again r rs) eqn:Never; [apply Gaps in Never; congruence|].
  split; [easy|]. clear Not. induction rs as [|n rs IH]; [easy|]. simpl in *.
  apply orb_false_iff in Never as [-> Never]. auto.
Qed.

Lemma baseline_is_truthful r rs : baseline r rs = truth lam r rs \/
  baseline r rs = true /\ within r = true /\ asked_again r rs = false.
Proof.
  unfold baseline. destruct (judged r rs) eqn:Judged; [auto|].
  apply not_judged in Judged as [? ->]. destruct (within r); auto.
Qed.

Lemma truthful_next h said r rs : truthful h said (r :: rs) ->
  truthful (next h (Req (time r) (server r) (baseline r rs)))
    (update said (server r) (within r)) rs.
Proof.
  intros Truthful x. specialize (Truthful x). simpl in *. unfold update.
  destruct (Nat.eqb_spec x (server r)) as [->|]; [apply baseline_is_truthful|].
  destruct (Nat.eqb_spec (server r) x); [congruence|exact Truthful].
Qed.

(** The penalty of a prediction pays for the length of its copy, and fills its reserve. *)
Lemma new_reserve_is_paid h said r rs :
  asked h (server r) = time r -> said (server r) = within r -> soon h (server r) = baseline r rs ->
  duration lam alpha (within r) - duration lam alpha (baseline r rs)
  + reserve h said (time r) rs (server r) + penalty rs <= penalty (r :: rs).
Proof.
  unfold reserve, penalty, baseline. intros -> -> ->. cbn [count].
  set (M2 := count _ rs). set (M3 := count _ rs). unfold in_M2, in_M3.
  change (comes _ _ rs) with (truth short r rs).
  destruct (judged r rs), (within r), (truth lam r rs), (truth short r rs); simpl; tests; piecewise.
Qed.

Lemma runs_stay_close rs : forall h said m m', (forall r, In r rs -> In (server r) servers) ->
  listed h -> sane lam h -> sane lam (retold h said) ->
  tracks lam alpha h m -> tracks lam alpha (retold h said) m' ->
  ordered (now h) rs -> truthful h said rs ->
  allocated (fold_left (serve lam alpha) rs m')
  - allocated (fold_left (serve lam alpha) (put_right rs) m)
  <= committed m' - committed m + reserves h said (now h) rs + penalty rs.
Proof.
  induction rs as [|r rs IH]; cbn [fold_left put_right];
    intros h said m m' Each Listed Sane Sane' Tracks Tracks' O Truthful.
  - rewrite (allocated_committed _ _ Lam Alpha _ _ Sane Tracks),
      (allocated_committed _ _ Lam Alpha _ _ Sane' Tracks').
    assert (0 <= reserves h said (now h) []).
    { apply sum_nonneg. intros x _. unfold reserve.
      destruct (Truthful x) as [->|(-> & -> & _)]; [destruct (said x)|]; simpl; tests; lra. }
    pose proof (duration_range _ _ Lam Alpha (said (last h))).
    unfold penalty, Service.intended. simpl.
    destruct (Truthful (last h)) as [->|(-> & -> & _)]; simpl; lra.
  - destruct O as [T O]. set (right := Req _ _ _). set (said' := update said (server r) (within r)).
    pose proof (truthful_due _ _ _ _ O Truthful) as Due.
    destruct (serve_spec _ _ Lam Alpha h m right Sane Tracks T) as [Service Cost].
    destruct (serve_spec _ _ Lam Alpha _ m' r Sane' Tracks' T) as [Service' Cost'].
    assert (Listed' : listed (next h right)).
    { intros x. simpl. unfold update. tests; [subst; simpl in Each|]; auto. }
    specialize (IH (next h right) said' _ _ ltac:(simpl in Each; auto) Listed'
      (sane_next _ _ right Sane T) (sane_next _ _ r Sane' T)
      (serve_tracks _ _ Lam Alpha h m right Sane Tracks T)
      (serve_tracks _ _ Lam Alpha _ m' r Sane' Tracks' T) O (truthful_next h said r rs Truthful)).
    pose proof (waiting_is_paid h said r (r :: rs) Sane Listed T Due _ _ _ _ Service Service').
    pose proof (old_reserve_is_enough h said r rs O Due).
    pose proof (new_reserve_is_paid (next h right) said' r rs
                  (update_same _ _ _) (update_same _ _ _) (update_same _ _ _)).
    unfold reserves in *.
    rewrite (sum_change (reserve h said (time r) (r :: rs)) _ _ (server r) Distinct) in IH.
    + change (regular lam alpha h right) with (regular lam alpha h r) in Cost.
      cbn [right server within now next time] in *. lra.
    + apply Each. now left.
    + intros x _ N. unfold reserve, said'. rewrite comes_elsewhere by easy. simpl.
      now rewrite !update_other.
Qed.

Lemma bound_over_baseline w0 rs : In 0%nat servers -> (forall r, In r rs ->
  In (server r) servers) ->
  ordered 0 rs ->
  allocated (algorithm_1 lam alpha w0 rs)
  <= allocated (algorithm_1 lam alpha (baseline (r0 w0) rs) (put_right rs)) + penalty (r0 w0 :: rs).
Proof.
  intros Zero Each O. set (right := baseline (r0 w0) rs).
  assert (Listed : listed (start lam right)) by (intros [|x]; cbn; [easy|lra]).
  assert (Truthful : truthful (start lam right) (soon (start lam w0)) rs).
  { intros [|x]; [apply (baseline_is_truthful (r0 w0))|left].
    symmetry. apply (comes_late _ _ _ _ O). cbn. lra. }
  pose proof (runs_stay_close rs (start lam right) (soon (start lam w0)) _ _ Each Listed
    (sane_start _ _ Lam) (sane_start _ w0 Lam) (tracks_start _ _ Lam Alpha right)
    (tracks_start _ _ Lam Alpha w0) O Truthful) as Bound.
  pose proof (new_reserve_is_paid (start lam right) (soon (start lam w0)) (r0 w0) rs
                eq_refl eq_refl eq_refl) as First.
  unfold reserves in Bound.
  rewrite !committed_start, (sum_single _ _ _ Distinct Zero) in Bound by now intros [|x].
  unfold algorithm_1. fold right in First. cbn [r0 time server within now start] in *. lra.
Qed.
End Misprediction.

Theorem misprediction_bound : Theorems.misprediction_bound.
Proof.
  intros lam alpha w0 rs Lam Alpha O. rewrite Rplus_assoc.
  destruct (servers_exist rs) as (servers & Distinct & Zero & Each).
  now apply (bound_over_baseline lam alpha servers Lam Alpha Distinct (fun _ _ => true)).
Qed.

Theorem misprediction_bound_as_stated : Theorems.misprediction_bound_as_stated.
Proof.
  intros lam alpha w0 rs Lam Alpha O. rewrite Rplus_assoc.
  destruct (servers_exist rs) as (servers & Distinct & Zero & Each).
  now apply (bound_over_baseline lam alpha servers Lam Alpha Distinct asked_again).
Qed.
