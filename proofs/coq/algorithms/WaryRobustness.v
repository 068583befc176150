(** The robustness of "wary", by a bank. Write the ratio as 2 + δ, where δ = (1-α)/(1+α).

    Each copy is paid for in advance, for the full λ. Each server also sets δλ aside until it is
    misled, for its one miss after a short gap. A request earns twice what the ledger counts, and a
    bonus of at most δ times its charge. The bank never falls.

    Server 0 has no first request to pay for its δλ, so the allocated cost needs that constant. The
    horizon cost wins it back from the unused part of the last two servers' copies. *)
From Replicheck Require Import algorithms.Service algorithms.Offline algorithms.Wary.
From Replicheck Require Theorems.

Section Robustness.
Variables (lam alpha delta : R) (plan : schedule) (servers : list nat).
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1) (Delta : delta * (1 + alpha) = 1 - alpha).
Hypotheses (Proper : forall c, In c (copies plan) -> 0 <= since c <= until c).
Hypothesis Distinct : NoDup servers.
Notation intended := (intended lam alpha).
Notation expiry := (expiry lam alpha).
Notation short := (alpha * lam).
Notation deposit := (delta * lam).
Let Short := short_range lam alpha Lam Alpha.

Lemma delta_range : 0 <= delta <= 1 - alpha.
Proof. assert (0 <= delta) by nra. nra. Qed.

Lemma deposit_range : 0 <= deposit <= lam - short.
Proof. pose proof delta_range. nra. Qed.

(** What is left at [t] of the λ that was paid for a copy, and the part of it after the expiry. *)
Definition unused h t x := Rmax (asked h x + lam - t) 0.
Definition spare h t x := Rmax (asked h x + lam - Rmax t (expiry h x)) 0.
Definition set_aside h (doubt : nat -> bool) x :=
  if doubt x then 0 else if 0 <=? asked h x then deposit else 0.
Definition reserve h doubt t x := spare h t x + set_aside h doubt x.
Definition outlay h doubt m := committed m + sum (reserve h doubt (now h)) servers.
Definition listed h := forall x, 0 <= asked h x -> In x servers.

(** The plan has prepaid [credit] for a copy that is not at the server [s]. *)
Definition backed h t s credit :=
  credit <= 0 \/ exists x, x <> s /\ kept plan h t x /\ credit <= Rmin (t - asked h x) lam.

(** The invariant, at time [t] with the latest request at [s]: the bank holds the constant; or [s]
    is the only server so far, and not misled; or another server's unused copy makes up for it. *)
Definition sound h t s (misled : bool) bank := 0 <= bank /\
  (deposit <= bank \/
   misled = false /\ (forall x, x <> s -> asked h x = -2 * lam) \/
   exists y credit, y <> s /\ backed h t s credit /\
     (if misled then lam - short else lam) <= bank + unused h t y + credit).

Lemma sound_next h r misled bank : sound h (time r) (server r) misled bank ->
  sound (next h r) (time r) (server r) misled bank.
Proof.
  intros [Solvent [|[[Trusting Alone]|(y & credit & Other & Backed & Enough)]]];
    (split; [easy|]); [now left|right; left|right; right].
  - split; [easy|]. intros x N. simpl. rewrite update_other; auto.
  - exists y, credit. unfold unused. simpl. rewrite update_other by easy. repeat split; auto.
    destruct Backed as [|(x & N & Backed)]; [now left|right]. exists x.
    rewrite kept_next by easy. simpl. now rewrite update_other.
Qed.

Section Request.
Variables (h : history) (r : request) (was : bool) (special fee idling loss : R).
Notation t := (time r).
Notation s := (server r).
Notation gap := (t - asked h s).
Hypotheses (Sane : sane lam h) (Later : now h <= t) (Cautious : was = true -> soon h s = true).
Hypotheses (Served : service lam alpha h r special fee) (Waste : waste lam plan h t idling loss).

(** Whether the server is misled after this request. [was] says whether it was before. *)
Definition becomes := was || negb (soon h s) && (t <=? asked h s + lam).

Definition bonus :=
  if t <=? asked h s + lam
  then if t <=? expiry h s then 0 else lam - short - deposit
  else deposit.
Definition gain := charge lam h r + idling + loss + bonus - fee
  + set_aside h (fun _ => was) s - (if becomes then 0 else deposit).

Lemma bonus_is_covered : bonus <= delta * charge lam h r.
Proof.
  pose proof delta_range. pose proof (asked_past _ _ s Sane).
  pose proof (intended_range _ _ Lam Alpha h s).
  assert (delta * short = lam - short - deposit) by nra.
  unfold bonus, charge, Service.expiry. tests; split_extremum; nra.
Qed.

(** A first request; a long gap, or a server misled without a transfer; a short gap that changes
    nothing; and the one transfer after a short gap. *)
Lemma gain_cases :
  asked h s = -2 * lam /\ becomes = false /\ idling + loss <= gain \/
  deposit <= gain \/
  0 <= gap <= lam /\ becomes = was /\ gap + loss <= gain \/
  short < gap <= lam /\ was = false /\ becomes = true /\ 0 < fee /\ gap - short + loss <= gain.
Proof.
  pose proof (service_cases _ _ Lam _ _ _ _ Sane Served) as Cases. simpl in Cases.
  assert (Fee : t <= asked h s + intended h s /\ fee = 0 \/
                asked h s + intended h s < t /\ (fee <= 0 \/ 0 < fee <= lam)) by lra.
  clear Cases. pose proof deposit_range. destruct Waste as (? & ? & _), Sane as (? & _ & Each).
  unfold gain, bonus, becomes, set_aside, charge, Service.expiry, Service.intended in *.
  destruct (Each s) as [? [?|[? Fresh]]]; clear Each.
  - right. destruct was, (soon h s); try (now specialize (Cautious eq_refl)); simpl in *; tests;
      try (left; piecewise); try (right; left; repeat split; piecewise).
    destruct (leb_spec fee 0); [left|right; right; repeat split]; piecewise.
  - left. rewrite Fresh in *. destruct was; [now specialize (Cautious eq_refl)|].
    simpl in *. tests; try lra. repeat split; piecewise.
Qed.

Lemma gain_nonneg : 0 <= gain.
Proof. pose proof gain_cases. pose proof deposit_range. destruct Waste as (? & ? & _). lra. Qed.

Lemma alone_pays_no_fee : s = last h -> (forall x, x <> s -> asked h x = -2 * lam) -> fee = 0.
Proof.
  intros Same Alone. destruct Sane as (? & Now & _). rewrite <- Same in Now.
  assert (Over : forall x, x <> s -> expiry h x < 0).
  { intros x E%Alone. pose proof (intended_range _ _ Lam Alpha h x). unfold Service.expiry. lra. }
  destruct Served as [|[(? & [x ?] & _)|(k & [Keeper _] & _ & _ & ->)]]; [easy|..].
  - destruct (Nat.eq_dec x s) as [->|N%Over]; lra.
  - destruct (Nat.eqb_spec k s) as [|N%Over]; [easy|]. specialize (Keeper s).
    pose proof (intended_range _ _ Lam Alpha h s). unfold Service.expiry at 1 in Keeper. lra.
Qed.

(** After a change of server, the one that was latest has the unused copy. What the wait used of it
    is gained from a short gap, or else is waste or credit of the plan. *)
Lemma after_moving bank : 0 <= bank -> s <> last h -> sound h t s becomes (bank + gain).
Proof.
  intros Solvent Moved. pose proof gain_nonneg. split; [lra|].
  pose proof (asked_past _ _ s Sane). pose proof Sane as (_ & Now & _).
  destruct Waste as (? & ? & _ & _ & Covered).
  assert (Enough : forall credit, backed h t s credit ->
    (if becomes then lam - short else lam) <= bank + gain + unused h t (last h) + credit ->
    exists y credit, y <> s /\ backed h t s credit /\
    (if becomes then lam - short else lam) <= bank + gain + unused h t y + credit) by eauto 6.
  unfold unused at 1 in Enough. rewrite Now in Enough.
  destruct gain_cases as [(Fresh & Trusting & ?)|[|[(? & _ & ?)|(? & _ & Misled & _ & ?)]]];
    [|left; lra|..]; right; right.
  - destruct Covered as [[x Kept]|].
    + apply (Enough (Rmin (t - now h) lam)); [right; exists x|rewrite Trusting; piecewise].
      pose proof (asked_past _ _ x Sane). split; [|split; [easy|piecewise]].
      intros ->. destruct Kept as (c & ?%Proper & _ & ? & _). lra.
    + apply (Enough 0); [left; lra|rewrite Trusting; piecewise].
  - apply (Enough 0); [left; lra|destruct becomes; piecewise].
  - apply (Enough 0); [left; lra|rewrite Misled; piecewise].
Qed.

(** A copy that backs a credit stays, or its loss pays that credit. *)
Lemma credit_lasts credit : backed h (now h) s credit ->
  exists credit', backed h t s credit' /\ credit <= credit' + loss.
Proof.
  destruct Waste as (_ & ? & _ & Lost & _). intros [|(x & Other & [Kept|Paid]%Lost & Prepaid)].
  - exists 0. split; [left|]; lra.
  - exists credit. split; [right; exists x; repeat split; auto; piecewise|lra].
  - exists 0. unfold prepaid in Paid. split; [left|]; lra.
Qed.

Lemma after_staying bank : s = last h -> sound h (now h) s was bank ->
  sound h t s becomes (bank + gain).
Proof.
  intros Same [Solvent Sound]. pose proof gain_nonneg. split; [lra|].
  pose proof Sane as (? & Now & _). rewrite <- Same in Now.
  destruct gain_cases as [[? _]|[|Short_gap]]; [lra|left; lra|].
  destruct Sound as [|[[Trusting Alone]|(y & credit & Other & Backed & Enough)]]; [left; lra|..].
  - right; left. pose proof (alone_pays_no_fee Same Alone).
    destruct Short_gap as [(_ & -> & _)|(_ & _ & _ & ? & _)]; [easy|lra].
  - right; right. destruct (credit_lasts _ Backed) as (credit' & ? & ?). exists y, credit'.
    do 2 (split; [easy|]). unfold unused in *.
    destruct Short_gap as [(? & -> & ?)|(? & Trusting & -> & _ & ?)];
      [|rewrite Trusting in Enough]; piecewise.
Qed.

(** Special time is paid from the latest request's spare time, and beyond that by the plan. *)
Lemma special_is_paid : special <= spare h (now h) (last h) - spare h t (last h) + idling.
Proof.
  pose proof (long_step_wastes lam plan Lam h t _ _ Sane Waste) as Long.
  pose proof (service_cases _ _ Lam _ _ _ _ Sane Served) as Cases. simpl in Cases.
  assert (Special : special = 0 \/ special <= t - now h - intended h (last h)) by lra. clear Cases.
  pose proof (intended_range _ _ Lam Alpha h (last h)). destruct Sane as (_ & Now & _).
  unfold spare, Service.expiry. rewrite Now. piecewise.
Qed.
End Request.

Lemma outlay_next h doubt doubt' m r idling loss :
  sane lam h -> tracks lam alpha h m -> now h <= time r -> In (server r) servers -> listed h ->
  waste lam plan h (time r) idling loss -> (forall x, x <> server r -> doubt' x = doubt x) ->
  outlay (next h r) doubt' (serve lam alpha m r)
  <= outlay h doubt m + charge lam h r + idling + transfer_fee lam m r
     + (if doubt' (server r) then 0 else deposit) - set_aside h doubt (server r).
Proof.
  intros Sane Tracks T I Listed Waste Others. pose proof Sane as (Begun & Now & _).
  destruct (serve_spec _ _ Lam Alpha h m r Sane Tracks T) as [Service Cost].
  pose proof (special_is_paid h r _ _ _ _ Sane Service Waste) as Special.
  assert (Falls : forall x, reserve h doubt (time r) x <= reserve h doubt (now h) x).
  { intros x. unfold reserve, spare. clear Special Cost. piecewise. }
  pose proof (sum_falls _ _ servers (last h) Falls ltac:(apply Listed; lra)) as Spent.
  unfold reserve at 2 3 in Spent. unfold outlay. cbn [now next].
  rewrite Cost, (sum_change (reserve h doubt (time r)) _ _ _ Distinct I).
  - assert (Old : spare h (time r) (server r) + (intended h (server r) - regular lam alpha h r)
                  = lam - charge lam h r).
    { pose proof (intended_range _ _ Lam Alpha h (server r)). clear Special Spent Cost.
      unfold spare, regular, charge, Service.expiry. piecewise. }
    assert (New : reserve (next h r) doubt' (time r) (server r)
      = lam - duration lam alpha (within r) + if doubt' (server r) then 0 else deposit).
    { pose proof (duration_range _ _ Lam Alpha (within r)). clear Special Spent Cost Old.
      unfold reserve, spare, set_aside, Service.expiry, Service.intended. simpl.
      rewrite !update_same. tests; piecewise. }
    rewrite New. unfold reserve at 2. lra.
  - intros x _ N. unfold reserve, spare, set_aside, Service.expiry, Service.intended. simpl.
    now rewrite !update_other, Others.
Qed.

Lemma reserve_parts h doubt t x : 0 <= spare h t x /\ 0 <= set_aside h doubt x.
Proof.
  pose proof deposit_range. split; [apply Rmax_r|]. unfold set_aside.
  destruct (doubt x); tests; lra.
Qed.

(** The outlay counts a whole copy at the latest server, its deposit, and what is unused at [y]. *)
Lemma outlay_exceeds h doubt m y : sane lam h -> tracks lam alpha h m -> listed h -> y <> last h ->
  let bound := outlay h doubt m - lam - set_aside h doubt (last h) in
  allocated m <= bound /\ paid m + unused h (now h) y <= bound.
Proof.
  intros Sane Tracks Listed Other. pose proof Sane as (? & Now & _).
  pose proof (reserve_parts h doubt (now h)) as Parts. set (f := reserve h doubt (now h)).
  set (others x := if (x =? last h)%nat then 0 else f x).
  assert (Nonneg : forall x, In x servers -> 0 <= others x).
  { intros x _. specialize (Parts x). unfold others, f, reserve. tests; lra. }
  assert (Total : outlay h doubt m - lam - set_aside h doubt (last h)
                  = allocated m + sum others servers).
  { unfold outlay. fold f. rewrite (allocated_committed _ _ Lam Alpha h m Sane Tracks).
    rewrite (sum_change f others _ (last h) Distinct);
      [|apply Listed; lra|intros x _ N; unfold others; now tests].
    pose proof (intended_range _ _ Lam Alpha h (last h)).
    unfold others. rewrite Nat.eqb_refl. unfold f at 3, reserve, spare, Service.expiry. piecewise. }
  cbv zeta. rewrite Total. pose proof (sum_nonneg _ _ Nonneg). split; [lra|].
  assert (Spare : spare h (now h) y <= sum others servers).
  { pose proof (intended_range _ _ Lam Alpha h y). destruct (asked_range _ _ y Sane) as [[Seen _]|].
    - eapply Rle_trans; [|apply (term_le_sum _ _ y Nonneg), Listed, Seen].
      specialize (Parts y). unfold others, f, reserve. tests; (easy || lra).
    - unfold spare. piecewise. }
  pose proof (trailing_copy lam alpha Alpha h m y Tracks Other).
  pose proof (intended_range _ _ Lam Alpha h y).
  unfold unused, spare, Service.expiry in *. clear Total. piecewise.
Qed.

Lemma at_the_end h doubt m bank : sane lam h -> tracks lam alpha h m -> listed h ->
  sound h (now h) (last h) (doubt (last h)) bank ->
  let bound := outlay h doubt m - lam + bank + uncounted lam plan h in
  allocated m <= bound /\ paid m + deposit <= bound.
Proof.
  intros Sane Tracks Listed [Solvent Sound]. pose proof deposit_range.
  pose proof (uncounted_nonneg lam plan Lam Proper h Sane).
  pose proof (fun y => outlay_exceeds h doubt m y Sane Tracks Listed) as Exceeds. cbv zeta in *.
  destruct (Exceeds (S (last h)) (Nat.neq_succ_diag_l _)) as [Allocated Paid].
  assert (0 <= unused h (now h) (S (last h))) by apply Rmax_r.
  destruct (reserve_parts h doubt 0 (last h)) as [_ ?]. split; [lra|].
  destruct Sound as [|[[Trusting _]|(y & credit & [_ Unused]%Exceeds & Backed & Enough)]]; [lra|..].
  - revert Paid. unfold set_aside. rewrite Trusting. destruct Sane as (? & ? & _). tests; lra.
  - assert (credit <= uncounted lam plan h).
    { destruct Backed as [|(x & _ & Kept & ?)]; [lra|].
      pose proof (uncounted_prepaid lam plan Lam Proper h x Sane Kept). unfold prepaid in *. lra. }
    destruct (doubt (last h)); lra.
Qed.

Lemma run_is_robust rs : forall h seen m bank,
  (forall r, In r rs -> In (server r) servers /\ served plan r) ->
  sane lam h -> tracks lam alpha h m -> listed h -> remembers lam h seen -> ordered (now h) rs ->
  sound h (now h) (last h) (misled lam seen (last h)) bank ->
  let final := fold_left (serve lam alpha) (by_rule (wary_rule lam) seen rs) m in
  let bound := outlay h (misled lam seen) m - lam + bank + (2 + delta) * uncounted lam plan h in
  allocated final <= bound /\ paid final + deposit <= bound.
Proof.
  pose proof delta_range as [Positive _].
  induction rs as [|r rs IH]; cbn [by_rule fold_left];
    intros h seen m bank Each Sane Tracks Listed Remembers O Sound.
  - pose proof (at_the_end h _ m bank Sane Tracks Listed Sound) as End. cbv zeta in End.
    pose proof (uncounted_nonneg lam plan Lam Proper h Sane) as Nonneg.
    pose proof (Rmult_le_pos _ _ Positive Nonneg). lra.
  - destruct O as [T O], (Each r (or_introl eq_refl)) as [I Served].
    destruct (misled_here lam Lam h seen r Remembers) as [Cautious Becomes]; [destruct Sane; lra|].
    fold (as_told lam seen r). set (told := as_told lam seen r).
    set (was := misled lam seen (server r)) in *.
    change (misled lam (r :: seen) (server told) = becomes h told was) in Becomes.
    destruct (serve_spec _ _ Lam Alpha h m told Sane Tracks T) as [Service _].
    destruct (ledger lam plan Lam Proper h told Sane T Served) as (idling & loss & Waste & Ledger).
    set (gained := gain h told was (transfer_fee lam m told) idling loss).
    assert (Sound' : sound h (time told) (server told) (becomes h told was) (bank + gained)).
    { destruct (Nat.eq_dec (server r) (last h)) as [Same|].
      - rewrite <- Same in Sound. eapply after_staying; eassumption.
      - destruct Sound. eapply after_moving; eassumption. }
    rewrite <- Becomes in Sound'.
    assert (Listed' : listed (next h told)) by (intros x; simpl; unfold update; tests; subst; auto).
    specialize (IH (next h told) (r :: seen) _ _ ltac:(simpl in Each; auto)
      (sane_next _ _ told Sane T) (serve_tracks _ _ Lam Alpha h m told Sane Tracks T) Listed'
      (remembers_next _ _ _ r Remembers) O (sound_next _ _ _ _ Sound')).
    pose proof (outlay_next h (misled lam seen) (misled lam (r :: seen)) m told _ _
                  Sane Tracks T I Listed Waste (misled_elsewhere lam seen r)) as Outlay.
    rewrite Becomes in Outlay. pose proof (bonus_is_covered h told Sane T).
    change (set_aside h (misled lam seen) _) with (set_aside h (fun _ => was) (server told))
      in Outlay.
    destruct Waste as (Idling & Loss & _).
    apply (Rmult_le_compat_l delta) in Ledger as Scaled; [|easy].
    pose proof (Rmult_le_pos _ _ Positive Idling). pose proof (Rmult_le_pos _ _ Positive Loss).
    unfold gained, gain in IH. cbv zeta in IH. lra.
Qed.

Lemma outlay_start w0 : In 0%nat servers ->
  outlay (start lam w0) (misled lam [r0 w0]) (boot lam alpha w0) = lam + deposit.
Proof.
  intros Zero. pose proof (duration_range _ _ Lam Alpha w0). unfold outlay.
  rewrite committed_start, (sum_single _ _ _ Distinct Zero); [|intros [|x] ?; [easy|]];
    unfold reserve, spare, set_aside, Service.expiry, Service.intended; cbn; tests; piecewise.
Qed.
End Robustness.

Theorem wary_robustness : Theorems.wary_robustness.
Proof.
  intros lam alpha w0 rs plan Lam Alpha O F. set (delta := (1 - alpha) / (1 + alpha)).
  assert (Delta : delta * (1 + alpha) = 1 - alpha) by (unfold delta; field; lra).
  replace ((3 + alpha) / (1 + alpha)) with (2 + delta) by (unfold delta; field; lra).
  destruct (servers_exist rs) as (servers & Distinct & Zero & Each).
  assert (Listed : listed servers (start lam w0)) by (intros [|x]; cbn; [easy|lra]).
  assert (Sound : sound lam alpha delta plan (start lam w0) 0 0 false 0).
  { split; [lra|]. right; left. split; [easy|]. now intros [|x]. }
  pose proof (run_is_robust lam alpha delta plan servers Lam Alpha Delta (proj1 F) Distinct rs
    (start lam w0) [r0 w0] _ 0 (fun r I => conj (Each r I) (feasible_served _ _ F r I))
    (sane_start _ _ Lam) (tracks_start _ _ Lam Alpha w0) Listed (remembers_start _ _) O Sound)
    as Bound.
  cbv zeta in *. rewrite outlay_start in Bound by easy.
  pose proof (uncounted_start lam plan Lam (proj1 F) w0) as Start.
  apply (Rmult_le_compat_l (2 + delta)) in Start; [|nra]. unfold wary, algorithm_1. lra.
Qed.
