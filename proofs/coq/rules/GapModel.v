(** Robustness on any number of servers, with no additive constant, from conditions that hold no
    time variable at all.

    Each copy is paid in advance for max(duration, λ), which covers the special time. A gap then
    has four corners: a hit or a miss, after a short or a long gap. [phi] pays for a server's
    future gaps. The last two servers win back [refund], the potential after r0: [warm] counts
    what is left of the other server's copy, and [cold] does not. *)
From Replicheck Require Export rules.RuleService.

Section Gaps.
Context {S : Type} (lam : R) (p : rule S).
Variables (c refund : R) (known : S -> Prop) (phi warm cold : S -> R).

(** * The conditions *)

Definition span q := Rmax (keep p q) lam.

(** A gap of at most λ leads from [q] to [q'], and costs the two sides so much at its corner. The
    other server's copy runs down during it, so [warm] loses the gap's length. *)
Definition short_ok q q' online offline := known q' /\
  let gain := c * offline - online + phi q - phi q' in
  0 <= gain /\ cold q <= gain + cold q' /\
  (refund <= gain + cold q' \/
   warm q <= gain + warm q' - offline /\ refund <= gain + warm q' - offline).

(** A longer gap costs the optimum λ, and outlasts the other server's copy. *)
Definition long_ok q q' online := known q' /\
  let gain := c * lam - online + phi q - phi q' in
  0 <= gain /\ cold q <= gain + cold q' /\ refund <= gain + cold q'.

(** A server's first request costs both sides a transfer. *)
Definition first_ok q' := known q' /\
  let gain := c * lam - lam - phi q' in 0 <= gain /\ refund <= gain + warm q'.

Record gap_conditions : Prop := {
  Ratio : 2 <= c;
  Blank : keep p (blank p) = 0;
  Opening : forall w, known (first_state p w) /\ phi (first_state p w) <= refund;
  First : forall w, first_ok (react p (blank p) w false false);
  Ending : forall q, known q ->
    0 <= keep p q /\ span q <= phi q /\ cold q <= phi q /\ warm q <= phi q + lam;
  ShortHit : forall q w, known q -> short_ok q (react p q w true true) 0 0;
  ShortMiss : forall q w, known q -> keep p q < lam ->
    short_ok q (react p q w false true) (keep p q + lam) (keep p q);
  LongHit : forall q w, known q -> long_ok q (react p q w true false) (span q);
  LongMiss : forall q w, known q -> long_ok q (react p q w false false) (span q + lam) }.

(** * One request *)

Hypotheses (Lam : 0 < lam) (OK : gap_conditions).
Variables (plan : schedule) (servers : list nat).
Hypotheses (Proper : forall c, In c (copies plan) -> 0 <= since c <= until c).
Hypothesis Distinct : NoDup servers.
Notation ends := (ends_of p).
Notation run rs f := (paid (engine (fold_left (follow lam p) rs f))).

(** What was paid in advance at [x] beyond its regular copy, and is left at [t] for special time. *)
Definition spare h f t x := Rmax (asked h x + lam - Rmax t (ends h f x)) 0.

(** The rest of the potential of a server that has had a request. *)
Definition aside h (f : @follower S) x :=
  if 0 <=? asked h x then phi (state f x) - span (state f x) else 0.
Definition reserve h f t x := spare h f t x + aside h f x.

(** All that is paid, committed or held in reserve. *)
Definition outlay h f := committed (engine f) + sum (reserve h f (now h)) servers.
Definition good h f := agrees lam p h f /\
  forall x, 0 <= asked h x -> In x servers /\ known (state f x).

(** What a request leaves over, by the kind of its gap. *)
Definition gains h (f : @follower S) r q' gain :=
  let q := state f (server r) in let gap := time r - asked h (server r) in
  0 <= gain /\
  (asked h (server r) = -2 * lam /\ refund <= gain + warm q' \/
   cold q <= gain + cold q' /\
   (refund <= gain + cold q' \/
    gap <= lam /\ warm q <= gain + warm q' - gap /\ refund <= gain + warm q' - gap)).

(** Both costs are linear between the corners, and c ≥ 2 makes the corner the worst case. *)
Lemma gap_is_paid h f r special hit : good h f -> now h <= time r ->
  serving h (ends h f) r special hit -> let s := server r in
  let q' := react p (state f s) (within r) hit (time r <=? asked h s + lam) in
  known q' /\ gains h f r q' (c * charge lam h r - (if hit then 0 else lam) - phi q'
    + aside h f s + Rmax (asked h s + span (state f s) - time r) 0).
Proof.
  intros [(Sane & (_ & _ & Live & _) & Seen) Known] T Serving s.
  pose proof (asked_past _ _ s Sane). pose proof (proj1 Sane). pose proof (Ratio OK).
  assert (Miss : hit = false -> ends h f s < time r).
  { destruct Serving as [(_ & _ & ->)|(k & K & _ & ? & _)]; [fold s; now tests|].
    specialize (K s). lra. }
  unfold gains, charge, aside. fold s. destruct (Seen s) as [[Old _]|(New & _ & E)].
  - destruct (Known s Old) as [_ K]. unfold ends_of in Miss. set (q := state f s) in *.
    destruct (Ending OK q K) as [? _]. destruct (leb_spec 0 (asked h s)); [|lra].
    assert (lam <= span q) by apply Rmax_r. clear Serving.
    destruct (leb_spec (time r) (asked h s + lam)).
    + rewrite Rmin_left, Rmax_left by lra. destruct hit.
      * destruct (ShortHit OK q (within r) K) as [? C]. cbv zeta in *. split; [easy|].
        assert (0 <= (c - 2) * (time r - asked h s)) by (apply Rmult_le_pos; lra). lra.
      * specialize (Miss eq_refl). destruct (ShortMiss OK q (within r) K) as [? C]; [lra|].
        cbv zeta in *. split; [easy|].
        assert (0 <= (c - 2) * (time r - asked h s - keep p q)) by (apply Rmult_le_pos; lra). lra.
    + rewrite Rmin_right by lra. pose proof (Rmax_r (asked h s + span q - time r) 0).
      destruct hit; [destruct (LongHit OK q (within r) K)|destruct (LongMiss OK q (within r) K)];
        cbv zeta in *; (split; [easy|lra]).
  - assert (Over : ends h f s < 0) by (unfold ends_of; rewrite E, (Blank OK); lra).
    assert (hit = false) as ->.
    { destruct Serving as [(_ & _ & ->)|(k & K & _ & _ & _ & ->)]; fold s; tests; try (easy || lra).
      subst k. specialize (K (last h)). lra. }
    clear Serving. rewrite E. tests; try lra. rewrite Rmin_right by lra.
    pose proof (Rmax_r (asked h s + span (blank p) - time r) 0).
    destruct (First OK (within r)). cbv zeta in *. split; [easy|lra].
Qed.

(** The outlay rises by at most c times the request's share of the optimum, less the gain. *)
Lemma step h f r : good h f -> now h <= time r -> In (server r) servers ->
  let f' := follow lam p f r in good (next h r) f' /\ exists gain,
  gains h f r (state f' (server r)) gain /\
  outlay (next h r) f' + gain + (c - 1) * Rmax (time r - now h - lam) 0
  <= outlay h f + c * share lam h r.
Proof.
  intros Good T I. pose proof Good as [Agrees Known]. pose proof Agrees as ((Begun & Now & _) & _).
  destruct (follow_spec lam p Lam h f r Agrees T)
    as (special & hit & Serving & State & Next & Cost).
  destruct (gap_is_paid h f r _ _ Good T Serving) as [K Gains]. cbv zeta in *.
  set (q := react _ _ _ _ _) in *. set (f' := follow lam p f r) in *. clearbody f' q.
  destruct (Ending OK q K) as [Long _]. split.
  { split; [auto|]. intros x. rewrite State. simpl. unfold update. tests; subst; auto. }
  eexists. rewrite State, update_same. split; [exact Gains|]. clear Gains.
  assert (Special : special <= spare h f (now h) (last h) - spare h f (time r) (last h)
                               + Rmax (time r - now h - lam) 0).
  { destruct Agrees as (_ & (_ & _ & Live & _) & _). unfold spare. rewrite Now. clear Cost.
    destruct Serving as [[-> _]|(k & M & _ & ? & -> & _)]; [|specialize (M (last h))]; piecewise. }
  assert (Falls : forall x, reserve h f (time r) x <= reserve h f (now h) x).
  { intros x. unfold reserve, spare. clear Special Cost. piecewise. }
  pose proof (sum_falls _ _ servers (last h) Falls ltac:(apply Known; lra)) as Spent.
  unfold reserve at 2 3 in Spent. unfold outlay, share. cbn [now next].
  rewrite Cost, (sum_change (reserve h f (time r)) _ _ _ Distinct I).
  - assert (Old : spare h f (time r) (server r) + Rmax (ends h f (server r) - time r) 0
                  = Rmax (asked h (server r) + span (state f (server r)) - time r) 0).
    { clear. unfold spare, span, ends_of. piecewise. }
    assert (New : reserve (next h r) f' (time r) (server r) = phi q - keep p q).
    { clear Special Spent Cost Old. unfold reserve, spare, aside, span, ends_of. rewrite State.
      simpl.
      rewrite !update_same. tests; piecewise. }
    rewrite New. unfold reserve at 2. lra.
  - intros x _ N. unfold reserve, spare, aside, ends_of. rewrite State. simpl.
    now rewrite !update_other.
Qed.

(** * The end of the instance *)

(** If the instance ends now, the latest server's potential is left, and so is what was paid in
    advance at [y]. *)
Lemma at_the_end h f y : good h f -> y <> last h ->
  paid (engine f) + phi (state f (last h)) + Rmax (asked h y + lam - now h) 0 <= outlay h f.
Proof.
  intros [(Sane & Timed & Seen) Known] Other. pose proof Sane as (Begun & Now & _).
  pose proof (unpaid h _ _ y Timed Other) as Unpaid. unfold outlay.
  assert (Aside : forall x, 0 <= aside h f x).
  { intros x. unfold aside. tests; [|lra]. pose proof (Ending OK _ (proj2 (Known x H))). lra. }
  set (others x := if (x =? last h)%nat then 0 else reserve h f (now h) x).
  assert (Nonneg : forall x, In x servers -> 0 <= others x).
  { intros x _. specialize (Aside x). unfold others, reserve, spare. clear Unpaid. tests; piecewise.
    }
  destruct (Known (last h)) as [I K%(Ending OK)]; [lra|].
  rewrite (sum_change others _ _ (last h) Distinct I) by (intros x _ N; unfold others; now tests).
  assert (Spare : spare h f (now h) y <= sum others servers).
  { pose proof (sum_nonneg _ _ Nonneg). clear Unpaid. destruct (Seen y) as [[Old _]|[? _]].
    - eapply Rle_trans; [|apply (term_le_sum _ _ y Nonneg), Known, Old].
      specialize (Aside y). unfold others, reserve. tests; (easy || lra).
    - unfold spare. piecewise. }
  unfold others at 2. rewrite Nat.eqb_refl. destruct K as [? _].
  unfold reserve, aside, spare, span, ends_of in *. rewrite Now in *. tests; piecewise.
Qed.

Lemma excess_nonneg t : 0 <= (c - 2) * Rmax t 0 /\ 0 <= Rmax t 0.
Proof. pose proof (Ratio OK). pose proof (Rmax_r t 0). nra. Qed.

(** All the requests to come are at the latest server, and [y] is another one. *)
Lemma closing y rs : forall h f, (forall r, In r rs -> server r = last h) ->
  good h f -> ordered (now h) rs -> y <> last h ->
  let q := state f (last h) in let left := outlay h f + c * shares lam h rs - run rs f in
  cold q <= left /\ (refund <= left \/ warm q - Rmin (now h - asked h y) lam <= left).
Proof.
  induction rs as [|r rs IH]; cbn [fold_left shares]; intros h f All Good O Other;
    pose proof Good as [((Begun & Now & _) & _) Known];
    destruct (Known (last h)) as [I K%(Ending OK)]; try lra.
  - pose proof (at_the_end h f y Good Other). split; [|right]; piecewise.
  - destruct O as [T O]. pose proof (All r (or_introl eq_refl)) as Same.
    rewrite <- Same in I, Other.
    destruct (step h f r Good T I) as (Good' & gain & Gains & Cost).
    specialize (IH (next h r) _ ltac:(simpl in *; rewrite Same; auto) Good' O Other).
    cbv zeta in IH. cbn [now last next asked] in IH. rewrite update_other in IH by easy.
    unfold gains in Gains. rewrite Same in *. pose proof (excess_nonneg (time r - now h - lam)).
    assert (Rmin (time r - asked h y) lam <= Rmin (now h - asked h y) lam + (time r - now h))
      by (clear - T; piecewise). clear K. lra.
Qed.

(** A kept copy that is never asked for again has cost the schedule what it has prepaid. *)
Lemma abandoned x rs : forall h, sane lam h -> ordered (now h) rs ->
  (forall r, In r rs -> served plan r /\ x <> server r) -> kept plan h (now h) x ->
  shares lam h rs + prepaid lam h x <= uncounted lam plan h.
Proof.
  induction rs as [|r rs IH]; cbn [shares]; intros h Sane O All Kept.
  { pose proof (uncounted_prepaid lam plan Lam Proper h x Sane Kept). lra. }
  destruct O as [T O], (All r (or_introl eq_refl)) as [Served Other].
  destruct (ledger lam plan Lam Proper h r Sane T Served) as (idling & loss & W & L).
  pose proof (long_step_wastes lam plan Lam _ _ _ _ Sane W). unfold share.
  destruct W as (_ & ? & _ & Lost & _), (Lost x Kept) as [Still|].
  - specialize (IH (next h r) (sane_next _ _ _ Sane T) O ltac:(simpl in All; auto)
                  ltac:(now apply kept_next)).
    unfold prepaid in *. cbn [now asked next] in IH. rewrite update_other in IH by easy. piecewise.
  - pose proof (shares_uncounted lam plan Lam Proper rs (next h r) (sane_next _ _ _ Sane T) O
                  ltac:(intros; apply All; now right)). lra.
Qed.

(** So the wait for the last server's first request is paid by the schedule, on top. *)
Lemma newcomer h r rs : sane lam h -> ordered (now h) (r :: rs) -> asked h (server r) = -2 * lam ->
  (forall n, In n (r :: rs) -> served plan n /\ server n = server r) ->
  shares lam h (r :: rs) + Rmin (time r - now h) lam <= uncounted lam plan h.
Proof.
  intros Sane [T O] New All. cbn [shares]. unfold share.
  pose proof (sane_next _ _ _ Sane T) as Sane'.
  destruct (ledger lam plan Lam Proper h r Sane T) as (idling & loss & W & L);
    [apply All; now left|].
  pose proof (long_step_wastes lam plan Lam _ _ _ _ Sane W).
  destruct W as (_ & ? & _ & _ & [[x Kept]|]).
  - assert (Other : x <> server r) by (intros ->; destruct Kept as (k & ?%Proper & _ & ? & _); lra).
    pose proof (abandoned x rs (next h r) Sane' O) as A. unfold prepaid in A.
    cbn [now asked next] in A. rewrite update_other, kept_next in A by easy.
    specialize (A ltac:(intros n I; destruct (All n (or_intror I)) as [? ->]; auto) Kept).
    pose proof (asked_past _ _ x Sane). piecewise.
  - pose proof (shares_uncounted lam plan Lam Proper rs (next h r) Sane' O
                  ltac:(intros; apply All; now right)). piecewise.
Qed.

(** * The whole instance *)

Lemma stays_or_moves s rs :
  (forall r, In r rs -> server r = s) \/ Exists (fun r => server r <> s) rs.
Proof.
  induction rs as [|r rs [All|]]; [now left| |auto].
  destruct (Nat.eq_dec (server r) s); [left; intros ? [<-|]|]; auto.
Qed.

(** While a request at another server is still to come, the refund is won back in the end. *)
Lemma middle rs : forall h f, (forall r, In r rs -> In (server r) servers /\ served plan r) ->
  good h f -> ordered (now h) rs -> Exists (fun r => server r <> last h) rs ->
  run rs f + refund <= outlay h f + c * uncounted lam plan h.
Proof.
  pose proof (Ratio OK) as C.
  induction rs as [|r rs IH]; intros h f All Good O Moves; [easy|]. cbn [fold_left].
  pose proof Good as [(Sane & _) _]. pose proof O as [T O'].
  destruct (All r (or_introl eq_refl)) as [I Served], (step h f r Good T I)
    as (Good' & gain & G & Cost).
  pose proof (excess_nonneg (time r - now h - lam)).
  destruct (stays_or_moves (server r) rs) as [Stays|Later].
  - assert (Other : last h <> server r).
    { apply Exists_exists in Moves as (n & [<-|?%Stays] & ?); congruence. }
    pose proof (closing (last h) rs (next h r) _ Stays Good' O' Other) as End. cbv zeta in End.
    cbn [now last next asked] in End. rewrite update_other, (proj1 (proj2 Sane)) in End by easy.
    pose proof (asked_past _ _ (server r) Sane). pose proof (Rmin_l (time r - now h) lam).
    destruct G as [? [[New ?]|[_ G]]].
    + pose proof (newcomer h r rs Sane O New) as N. cbn [shares] in N.
      specialize (N ltac:(intros n J; split; [now apply All|destruct J as [<-|]; auto])).
      apply (Rmult_le_compat_l c) in N; [|lra].
      assert (0 <= Rmin (time r - now h) lam) by (apply Rmin_glb; lra).
      assert (0 <= (c - 1) * Rmin (time r - now h) lam) by (apply Rmult_le_pos; lra). lra.
    + pose proof (shares_uncounted lam plan Lam Proper _ h Sane O ltac:(apply All)) as N.
      cbn [shares] in N. apply (Rmult_le_compat_l c) in N; lra.
  - specialize (IH (next h r) _ ltac:(simpl in All; auto) Good' O' Later).
    destruct (ledger lam plan Lam Proper h r Sane T Served) as (idling & loss & W & L).
    pose proof (long_step_wastes lam plan Lam _ _ _ _ Sane W).
    destruct W as (_ & ? & _), G as [? _].
    assert (N : uncounted lam plan (next h r) + share lam h r <= uncounted lam plan h)
      by (unfold share; lra). apply (Rmult_le_compat_l c) in N; lra.
Qed.
End Gaps.

Theorem gap_model_is_sound {S} lam (p : rule S) c refund known phi warm cold :
  0 < lam -> gap_conditions lam p c refund known phi warm cold -> bounded lam p false c.
Proof.
  intros Lam OK w0 rs plan O _ F. unfold horizon_cost. pose proof OK as [C Blank Opening _ Ending].
  pose proof (sane_start lam w0 Lam) as Sane. destruct (stays_or_moves 0 rs) as [Stays|Moves].
  - pose proof (alone_is_optimal lam p rs (start lam w0)
      (outset p w0) _ Stays Sane O eq_refl eq_refl).
    pose proof (shares_within_cost lam w0 rs plan Lam O F).
    pose proof (uncounted_nonneg lam plan Lam (proj1 F) _ Sane).
    pose proof (uncounted_start lam plan Lam (proj1 F) w0). cbn [outset engine paid] in *. nra.
  - destruct (servers_exist rs) as (servers & Distinct & Zero & Each), (Opening w0) as [K ?].
    destruct (Ending _ K) as [Long _].
    assert (Good : good lam p known servers (start lam w0) (outset p w0)).
    { split; [now apply agrees_outset|]. intros [|x]; cbn; [auto|lra]. }
    pose proof (middle lam p c refund known phi warm cold Lam OK plan servers (proj1 F) Distinct rs
      _ _ (fun r I => conj (Each r I) (feasible_served _ _ F r I)) Good O Moves) as Bound.
    replace (outlay _ _ _ _ _ _) with (phi (first_state p w0)) in Bound.
    + pose proof (uncounted_start lam plan Lam (proj1 F) w0). nra.
    + unfold outlay, committed. rewrite (sum_single _ _ _ Distinct Zero); [|intros [|x] ?; [easy|]];
        unfold reserve, spare, aside, span, ends_of; cbn; tests; piecewise.
Qed.
