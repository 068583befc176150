(** The misprediction bound. Two runs see the same requests: the true run has history [h], and the
    other was told [said]. A wrong prediction pays its penalty at once, into a reserve for its
    server, and the reserves then pay for all that the told run spends beyond the true one. *)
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

Section Wait.
Variables (h : history) (said : nat -> bool) (r : request) (rs : list request).
Notation t := (time r).
Notation s := (server r).
Notation told := (retold h said).
Notation spent := (reserves h said (now h) rs - reserves h said t rs).
Hypotheses (Sane : sane lam h) (Listed : listed h) (Later : now h <= t)
    (Expected : expected lam h r).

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

(** When the true run has a special copy, nothing is promised, so the told copies are no shorter.
    One of them can take the latest request's place as the keeper; it ends before [t]. *)
Lemma displaced_keeper k special fee : keeper lam alpha h k -> expiry h k < t ->
  service lam alpha told r special fee ->
  special + fee <= t - expiry h k + (if (k =? s)%nat then 0 else lam) + spent.
Proof.
  intros [Keeper Tie] Expired Told. pose proof spent_nonneg. pose proof Sane as (_ & Now & _).
  destruct (nothing_promised _ _ h r k Expected Keeper Expired) as [None Ends].
  assert (Told_ends : forall x, asked h x + short <= expiry told x <= asked h x + lam).
  { intros x. pose proof (intended_range _ _ Lam Alpha told x). unfold Service.expiry. simpl. lra. }
  rewrite !Ends in *. destruct Tie as [->|]; [|pose proof (asked_past _ _ k Sane); lra].
  pose proof (proj2 Expected (None _)) as Long.
  destruct Told as [|[(_ & [x ?] & ?)|(j & [Last Tie] & ? & -> & ->)]].
  - tests; lra.
  - destruct (Nat.eqb_spec (last h) s) as [E|]; [rewrite <- E in *|lra].
    pose proof (Told_ends x). pose proof (asked_past _ _ x Sane). lra.
  - specialize (Last (last h)). pose proof (Told_ends (last h)). simpl in Tie.
    destruct (Nat.eqb_spec (last h) s) as [E|], (Nat.eqb_spec j s); try lra.
    destruct Tie as [|Tie]; [congruence|]. rewrite <- E in Long.
    pose proof (asked_past _ _ j Sane). pose proof (Told_ends j).
    pose proof (spent_by j ltac:(lra)) as Spent. revert Spent. unfold reserve. rewrite None.
    unfold Service.expiry at 2, Service.intended in Tie. simpl in Tie.
    destruct (said j); simpl in Tie; tests; lra.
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
    destruct Expected as [_ Long]. unfold missed. unfold Service.expiry in Hit.
    revert Fee. destruct (soon h s); [|specialize (Long eq_refl)]; tests; lra.
  - pose proof (extra_special_time x _ _ Alive Told). revert Fee. tests; lra.
  - pose proof (displaced_keeper k _ _ Keeper Expired Told). lra.
Qed.
End Wait.

(** The reserve of the requested server covers the refund that the told run lacks. *)
Lemma old_reserve_is_enough h said r rs : ordered (time r) rs -> expected lam h r ->
  (intended h (server r) - regular lam alpha h r)
  - (intended (retold h said) (server r) - regular lam alpha (retold h said) r) + missed h said r
  <= reserve h said (time r) (r :: rs) (server r).
Proof.
  intros O [Soon Long]. specialize (Soon (server r)).
  unfold reserve, missed, regular, Service.expiry, Service.intended. rewrite comes_here by easy.
  simpl.
  destruct (said _), (soon h _); simpl; [specialize (Soon eq_refl)|specialize (Long eq_refl)|
    specialize (Soon eq_refl)|]; tests; piecewise.
Qed.

Definition penalty rs :=
  lam * count (in_M2 lam alpha) rs + (2 - alpha) * lam * count (in_M3 lam) rs.

(** The penalty of a prediction pays for the length of its copy, and fills its reserve. *)
Lemma new_reserve_is_paid h said r rs :
  asked h (server r) = time r -> said (server r) = within r -> soon h (server r) = truth lam r rs ->
  duration lam alpha (within r) - duration lam alpha (truth lam r rs)
  + reserve h said (time r) rs (server r) + penalty rs <= penalty (r :: rs).
Proof.
  unfold reserve, penalty. intros -> -> ->. cbn [count]. unfold in_M2 at 2, in_M3 at 2.
  change (comes _ _ rs) with (truth short r rs).
  destruct (within r), (truth lam r rs), (truth short r rs); simpl; tests; piecewise.
Qed.

Lemma runs_stay_close rs : forall h said m m', (forall r, In r rs -> In (server r) servers) ->
  listed h -> sane lam h -> sane lam (retold h said) ->
  tracks lam alpha h m -> tracks lam alpha (retold h said) m' ->
  ordered (now h) rs -> promised lam h rs ->
  allocated (fold_left (serve lam alpha) rs m')
  - allocated (fold_left (serve lam alpha) (corrected lam rs) m)
  <= committed m' - committed m + reserves h said (now h) rs + penalty rs.
Proof.
  induction rs as [|r rs IH]; cbn [fold_left corrected];
    intros h said m m' Each Listed Sane Sane' Tracks Tracks' O Promised.
  - rewrite (allocated_committed _ _ Lam Alpha _ _ Sane Tracks),
      (allocated_committed _ _ Lam Alpha _ _ Sane' Tracks').
    assert (0 <= reserves h said (now h) []).
    { apply sum_nonneg. intros x _. unfold reserve.
      destruct (said x); rewrite Promised; simpl; tests; lra. }
    pose proof (duration_range _ _ Lam Alpha (said (last h))).
    unfold penalty, Service.intended. rewrite Promised. simpl. lra.
  - destruct O as [T O]. set (right := Req _ _ _). set (said' := update said (server r) (within r)).
    pose proof (promised_expected _ _ _ _ O Promised) as Expected.
    destruct (serve_spec _ _ Lam Alpha h m right Sane Tracks T) as [Service Cost].
    destruct (serve_spec _ _ Lam Alpha _ m' r Sane' Tracks' T) as [Service' Cost'].
    assert (Listed' : listed (next h right)).
    { intros x. simpl. unfold update. tests; [subst; simpl in Each|]; auto. }
    specialize (IH (next h right) said' _ _ ltac:(simpl in Each; auto) Listed'
      (sane_next _ _ right Sane T) (sane_next _ _ r Sane' T)
      (serve_tracks _ _ Lam Alpha h m right Sane Tracks T)
      (serve_tracks _ _ Lam Alpha _ m' r Sane' Tracks' T) O
      (promised_next lam h right rs Promised eq_refl)).
    pose proof (waiting_is_paid h said r (r :: rs) Sane Listed T Expected _ _ _ _ Service Service').
    pose proof (old_reserve_is_enough h said r rs O Expected).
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
End Misprediction.

Theorem misprediction_bound : Theorems.misprediction_bound.
Proof.
  intros lam alpha w0 rs Lam Alpha O. set (right := truth lam (r0 w0) rs).
  destruct (servers_exist rs) as (servers & Distinct & Zero & Each).
  assert (Listed : listed servers (start lam right)) by (intros [|x]; cbn; [easy|lra]).
  pose proof (runs_stay_close lam alpha servers Lam Alpha Distinct rs (start lam right)
    (soon (start lam w0)) _ _ Each Listed (sane_start _ _ Lam) (sane_start _ w0 Lam)
    (tracks_start _ _ Lam Alpha right) (tracks_start _ _ Lam Alpha w0) O
    (promised_start _ right _ Lam O eq_refl)) as Bound.
  pose proof
      (new_reserve_is_paid lam alpha Lam Alpha (start lam right) (soon (start lam w0)) (r0 w0) rs
                eq_refl eq_refl eq_refl) as First.
  unfold reserves in Bound.
  rewrite !committed_start, (sum_single _ _ _ Distinct Zero) in Bound by now intros [|x].
  unfold penalty, algorithm_1 in *. fold right in First. cbn [r0 time server within now start] in *.
  lra.
Qed.
