(** Both ratios of "wary" are tight, already for the horizon cost.

    For the consistency, the family of section 7 serves. For the robustness, many servers are asked
    at time 0 with "beyond", and all again just after αλ. Each costs (3+α)λ against (1+α)λ. *)
From Replicheck Require Import algorithms.Service algorithms.Wary.
From Replicheck Require Theorems algorithms.FamiliesOffline algorithms.Families.

Lemma some_room c a b small : c * b < a -> 0 < small ->
  exists eps, 0 < eps <= small /\ c * (b + eps) < a.
Proof.
  intros Less Small. destruct (leb_spec c 0); [exists small; nra|].
  set (room := (a - c * b) / (2 * c)).
  assert (2 * c * room = a - c * b) by (unfold room; field; lra). assert (0 < room) by nra.
  exists (Rmin small room). clearbody room. split_extremum; nra.
Qed.

Lemma outgrows a b constant : b < a -> exists k, INR (S k) * b + constant < INR (S k) * a.
Proof.
  intros Less. destruct (Families.eventually_above (constant / (a - b))) as [k Long]. exists k.
  specialize (Long (S k) (Nat.le_succ_diag_r k)). apply (Rmult_lt_compat_l (a - b)) in Long; [|lra].
  replace ((a - b) * (constant / _)) with constant in Long by (field; lra). lra.
Qed.

Lemma cycles_on_two lam eps r k : forall t x y,
  In r (cycles lam eps k t x y) -> server r = x \/ server r = y.
Proof. induction k as [|k IH]; [easy|]. intros t x y [<-|[<-|[<-|?%IH]]]; simpl; tauto. Qed.

(** * A crowd of servers that are all misled *)

Definition round t w (xs : list nat) := map (fun x => Req t x w) xs.
Definition crowd n g := round 0 false (seq 1 n) ++ round g true (seq 0 (S n)).
Definition crowd_plan n g horizon := Schedule horizon (map (fun x => Copy x 0 g) (seq 1 n)).

Lemma round_ordered t w xs rest : ordered t rest -> forall u, u <= t ->
  ordered u (round t w xs ++ rest).
Proof.
  intros O. induction xs; simpl; intros u U; [|split; [easy|apply IHxs; lra]].
  destruct rest; simpl in *; intuition lra.
Qed.

Lemma crowd_ordered n g rest : 0 <= g -> ordered g rest -> ordered 0 (crowd n g ++ rest).
Proof. intros. unfold crowd. rewrite <- app_assoc. auto using round_ordered, Rle_refl. Qed.

Lemma crowd_feasible n g horizon : 0 <= g <= horizon -> forall rs,
  incl rs (crowd n g ++ [Req horizon 0 true]) -> feasible rs (crowd_plan n g horizon).
Proof.
  intros G rs Among.
  assert (Each : forall r, In r rs -> 0 <= time r <= horizon /\
                 (server r = 0%nat \/ In (server r) (seq 1 n) /\ time r <= g)).
  { intros r [[(x & <- & I)%in_map_iff|(x & <- & [<-|I])%in_map_iff]%in_app_or
             |[<-|[]]]%Among%in_app_or; simpl; intuition lra. }
  split; [|split].
  - intros c [<-|(x & <- & _)%in_map_iff]; simpl; lra.
  - intros r [T [Home|[I ?]]]%Each.
    + eexists. now split; [left|].
    + exists (Copy (server r) 0 g). split; [right; now apply (in_map (fun x => Copy x 0 g))|easy].
  - intros r t [T _]%Each ?. eexists. split; [now left|]. unfold alive. simpl. lra.
Qed.

Lemma crowd_plan_cost lam n g horizon :
  schedule_cost lam (crowd_plan n g horizon) = horizon + INR n * (lam + g).
Proof.
  unfold schedule_cost. simpl. rewrite (sum_eq _ (fun _ => lam + g)).
  - now rewrite sum_const, map_length, seq_length.
  - intros c (x & <- & _)%in_map_iff. simpl. lra.
Qed.

Section Tight.
Variables lam alpha : R.
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1).
Notation serve := (serve lam alpha).
Notation expiry := (expiry lam alpha).
Notation short := (alpha * lam).
Let Short := short_range lam alpha Lam Alpha.

Lemma expires_soon h x : sane lam h -> expiry h x <= now h + lam.
Proof.
  intros Sane. pose proof (asked_past _ _ x Sane). pose proof (intended_range _ _ Lam Alpha h x).
  unfold Service.expiry. lra.
Qed.

Lemma expiry_next h r x :
  expiry (next h r) x
  = if (x =? server r)%nat then time r + duration lam alpha (within r) else expiry h x.
Proof. unfold Service.expiry, intended. simpl. unfold update. now tests. Qed.

(** * Two servers leave at most two trailing copies *)

Lemma two_trailing_copies rs : forall h m, sane lam h -> tracks lam alpha h m ->
  ordered (now h) rs ->
  (forall r, In r rs -> (server r < 2)%nat) -> (forall x, 0 <= expiry h x -> (x < 2)%nat) ->
  allocated (fold_left serve rs m) <= paid (fold_left serve rs m) + 2 * lam.
Proof.
  induction rs as [|r rs IH]; simpl; intros h m Sane Tracks O Two Seen.
  - destruct Tracks as (C & _ & Sorted & Timed). apply Rplus_le_compat_l.
    assert (Few : (length (timers m) <= length [(0%nat, expiry h 0); (1%nat, expiry h 1)])%nat).
    { apply NoDup_incl_length; [exact (sorted_nodup _ _ Sorted)|]. intros [x e] [-> ?]%Timed.
      destruct Sane. specialize (Seen x ltac:(lra)). destruct x as [|[|]]; simpl; auto; lia. }
    apply Rle_trans with (sum (fun _ => lam) (timers m)).
    + apply sum_le. intros [x e] [-> _]%Timed. pose proof (expires_soon h x Sane). simpl.
      tests; lra.
    + rewrite sum_const. apply le_INR in Few. simpl in Few. nra.
  - destruct O. apply (IH (next h r)); auto using sane_next, serve_tracks.
    intros x. rewrite expiry_next. tests; subst; auto.
Qed.

(** * What the crowd costs *)

Lemma told_as_it_is rest : (forall r, In r rest -> within r = true) -> forall xs seen, NoDup xs ->
  (forall p, In p seen -> ~ In (server p) xs) ->
  by_rule (wary_rule lam) seen (round 0 false xs ++ rest) = round 0 false xs ++ rest.
Proof.
  intros Within. induction xs as [|x xs IH]; intros seen Distinct Fresh.
  - clear Fresh. revert seen. induction rest as [|[t x w] rest IH]; [easy|]. intros seen.
    simpl in *.
    rewrite IH by auto. now rewrite (Within _ (or_introl eq_refl) : w = true).
  - inversion_clear Distinct. cbn [round map app by_rule]. fold (round 0 false xs).
    rewrite IH; [|easy|intros p [<-|?%Fresh]; simpl in *; tauto]. do 2 f_equal.
    assert (Unseen : latest_at seen x = None /\ misled lam seen x = false).
    { clear IH. induction seen as [|p seen IH]; [easy|].
      destruct IH as [? ?]; [auto with datatypes|].
      specialize (Fresh p (or_introl eq_refl)). simpl in *. tests; intuition; congruence. }
    unfold wary_rule, latest_at in *. simpl. unfold belies. simpl.
    destruct Unseen as [-> ->]. apply andb_false_r.
Qed.

Lemma wary_on_crowd n g rest : (forall r, In r rest -> within r = true) ->
  wary lam alpha false (crowd n g ++ rest) = algorithm_1 lam alpha false (crowd n g ++ rest).
Proof.
  intros Within. unfold wary, crowd. rewrite <- app_assoc, told_as_it_is; auto using seq_NoDup.
  - intros r [(x & <- & _)%in_map_iff|]%in_app_or; auto.
  - intros p [<-|[]] ?%in_seq. simpl in *. lia.
Qed.

(** A request whose copy has expired, and did not outlast the latest request's, is a transfer. *)
Lemma miss_commits h m r : sane lam h -> tracks lam alpha h m -> now h <= time r ->
  server r <> last h -> expiry h (server r) < time r -> expiry h (server r) <= expiry h (last h) ->
  committed m + lam + duration lam alpha (within r) <= committed (serve m r).
Proof.
  intros Sane Tracks T Other Expired Earlier.
  destruct (serve_spec _ _ Lam Alpha h m r Sane Tracks T) as [Cases ->].
  unfold regular. rewrite Rmin_right by (unfold Service.expiry in Expired; lra).
  destruct Cases as [|[(_ & _ & ?)|(k & [_ Tie] & ? & -> & ->)]]; [lra..|].
  tests; [subst k; destruct Tie; (easy || lra)|lra].
Qed.

Lemma round_commits w xs : forall h m, sane lam h -> tracks lam alpha h m -> NoDup xs ->
  (forall x, In x xs -> expiry h x < now h) ->
  let m' := fold_left serve (round (now h) w xs) m in
  committed m + INR (length xs) * (lam + duration lam alpha w) <= committed m' /\
  exists h', sane lam h' /\ tracks lam alpha h' m' /\ now h' = now h /\
    (xs = [] /\ last h' = last h \/ In (last h') xs) /\
    forall x, In x xs /\ expiry h' x = now h + duration lam alpha w \/
              ~ In x xs /\ expiry h' x = expiry h x.
Proof.
  induction xs as [|x xs IH]; intros h m Sane Tracks Distinct Expired.
  { split; [simpl; lra|]. exists h. auto 9. }
  inversion_clear Distinct as [|? ? New Distinct']. set (r := Req (now h) x w).
  assert (Alive : now h <= expiry h (last h)).
  { pose proof (intended_range _ _ Lam Alpha h (last h)). destruct Sane as (_ & ? & _).
    unfold Service.expiry. lra. }
  pose proof (Expired x (or_introl eq_refl)) as Gone.
  pose proof (miss_commits h m r Sane Tracks (Rle_refl _) ltac:(simpl; intros ->; lra) Gone
                ltac:(simpl; lra)) as Miss.
  destruct (IH (next h r) (serve m r)) as (Cost & h' & Sane' & Tracks' & Now & Last & Ends);
    auto using sane_next, serve_tracks, Rle_refl.
  { intros y I. rewrite expiry_next. simpl. tests; [congruence|apply Expired; now right]. }
  split; [cbn [length]; rewrite S_INR; simpl in *; fold r; lra|]. exists h'. do 3 (split; [easy|]).
  split; [right; simpl in *; intuition|]. intros y. specialize (Ends y).
  rewrite expiry_next in Ends.
  revert Ends. simpl. tests; intuition.
Qed.

Lemma crowd_commits n g : short < g -> let m := algorithm_1 lam alpha false (crowd (S n) g) in
  INR (S n) * (3 * lam + short) + 2 * lam + short <= committed m /\
  exists h, sane lam h /\ tracks lam alpha h m /\ now h = g.
Proof.
  intros Late. unfold algorithm_1, crowd. rewrite fold_left_app.
  destruct (round_commits false (seq 1 (S n)) _ _ (sane_start _ false Lam)
              (tracks_start _ _ Lam Alpha false) (seq_NoDup _ _))
    as (First & h & Sane & Tracks & Now & [[[=] _]|Last] & Ends).
  { intros [|x] ?%in_seq; [lia|]. unfold Service.expiry, intended. cbn. lra. }
  cbn [now start] in *. set (m := fold_left serve (round 0 _ _) _) in *.
  assert (Ended : forall x, In x (seq 0 (S (S n))) -> expiry h x = short).
  { intros x I. destruct (Ends x) as [[_ ->]|[? ->]]; [simpl; lra|].
    destruct I as [<-|]; [|easy]. unfold Service.expiry, intended. cbn. lra. }
  pose proof (Ended 0%nat (or_introl eq_refl)). pose proof (Ended _ (or_intror Last)).
  set (r := Req g 0 true). assert (T : now h <= time r) by (simpl; lra).
  pose proof (miss_commits h m r Sane Tracks T ltac:(apply in_seq in Last; simpl; lia)
                ltac:(simpl; lra) ltac:(simpl; lra)) as Home.
  destruct (round_commits true (seq 1 (S n)) _ _ (sane_next _ _ r Sane T)
              (serve_tracks _ _ Lam Alpha h m r Sane Tracks T) (seq_NoDup _ _))
    as (Second & h' & Sane' & Tracks' & Now' & _).
  { intros x I. rewrite expiry_next, (Ended _ (or_intror I)). apply in_seq in I. simpl.
    tests; (lia || lra). }
  split; [|now exists h']. eapply Rle_trans; [|exact Second].
  rewrite committed_start, seq_length in *. cbn [duration within r] in *. lra.
Qed.

(** A request λ later turns all that is committed into horizon cost. *)
Lemma all_is_paid h m : sane lam h -> tracks lam alpha h m ->
  committed m <= paid (serve m (Req (now h + lam) 0 true)).
Proof.
  intros Sane Tracks. set (r := Req _ _ _). assert (T : now h <= time r) by (simpl; lra).
  destruct (holders_spec _ _ Lam Alpha h m r Sane Tracks T) as (Stored & _ & Held).
  assert (Over : remaining (time r) (holders m r) <= 0).
  { rewrite <- (sum_zero (fun _ => 0) (holders m r)) by easy. apply sum_le. intros [x e] I.
    pose proof (expires_soon h x Sane). destruct Held as [[_ Live]|(k & Only & _ & ?)].
    - apply Live in I. simpl. lra.
    - rewrite Only in I. destruct I as [[= <- <-]|[]]. simpl. lra. }
  unfold Spec.serve, committed, holders in *. destruct advance. simpl in *. unfold transfer.
  destruct existsb; lra.
Qed.
End Tight.

Theorem wary_consistency_tight : Theorems.wary_consistency_tight.
Proof.
  intros lam alpha Lam Alpha c constant Below.
  destruct (some_room c (5 * lam + alpha * lam) (3 * lam) lam) as (eps & Eps & Less); [nra|easy|].
  destruct (outgrows _ _ (constant + 2 * lam) Less) as [k Long].
  destruct (Families.consistency_family_costs lam alpha (eps / 2) (S k) Lam Alpha)
    as (Correct & Cost & (plan & F & Opt) & _); [lra|].
  set (rs := consistency_family _ _ _) in *.
  assert (O : ordered 0 rs) by (apply FamiliesOffline.cycles_ordered; lra).
  exists false, rs, plan. do 3 (split; [easy|]). rewrite wary_is_algorithm_1, Opt by easy.
  assert (Near : allocated (algorithm_1 lam alpha false rs)
                 <= paid (algorithm_1 lam alpha false rs) + 2 * lam).
  { apply (two_trailing_copies _ _ Lam Alpha rs (start lam false));
      auto using sane_start, tracks_start.
    - intros r ?%cycles_on_two. lia.
    - intros [|x]; [lia|]. unfold expiry, intended. cbn. nra. }
  rewrite Cost in Near.
  pose proof (Rmult_le_compat_l _ _ _ (pos_INR (S k)) (Rmax_l (alpha * lam) (eps / 2))). lra.
Qed.

Theorem wary_consistency_family_limit : Theorems.wary_consistency_family_limit.
Proof.
  intros lam alpha Lam Alpha delta Delta.
  destruct (Families.consistency_family_limit lam alpha Lam Alpha delta Delta)
    as (small & long & Small & Near).
  exists (Rmin small (lam / 2)), long. split; [piecewise|]. intros eps k Eps Long. cbv zeta.
  rewrite wary_is_algorithm_1; [apply Near; [piecewise|easy]|].
  apply (Families.consistency_family_costs lam alpha eps k Lam Alpha). piecewise.
Qed.

Lemma ratio_times lam alpha : 0 <= alpha ->
  (3 + alpha) / (1 + alpha) * (lam + alpha * lam) = 3 * lam + alpha * lam.
Proof. intros. field. lra. Qed.

Theorem wary_robustness_tight : Theorems.wary_robustness_tight.
Proof.
  intros lam alpha Lam Alpha c constant Below. pose proof (short_range _ _ Lam Alpha).
  destruct (some_room c (3 * lam + alpha * lam) (lam + alpha * lam) lam) as (eps & Eps & Less);
    [rewrite <- (ratio_times lam alpha) by easy; apply Rmult_lt_compat_r; lra|easy|].
  set (g := alpha * lam + eps). destruct (outgrows _ _ (constant + c * (g + lam)) Less) as [n Long].
  exists false, (crowd (S n) g ++ [Req (g + lam) 0 true]), (crowd_plan (S n) g (g + lam)).
  split; [apply crowd_ordered; simpl; unfold g; lra|]. split; [easy|].
  split; [apply crowd_feasible; [unfold g; lra|easy]|].
  rewrite crowd_plan_cost, wary_on_crowd by (easy || now intros r [<-|[]]).
  destruct (crowd_commits lam alpha Lam Alpha n g) as (Cost & h & Sane & Tracks & Now); [unfold g;
    lra|].
  pose proof (all_is_paid _ _ Lam Alpha h _ Sane Tracks) as Paid. rewrite Now in Paid.
  unfold algorithm_1 in *. rewrite fold_left_app. cbn [fold_left]. unfold g in *. lra.
Qed.

Theorem wary_allocated_constant_tight : Theorems.wary_allocated_constant_tight.
Proof.
  intros lam alpha constant Lam Alpha Below. pose proof (short_range _ _ Lam Alpha).
  set (c := (3 + alpha) / (1 + alpha)).
  assert (Exact : c * (lam + 2 * alpha * lam) + (1 - alpha) / (1 + alpha) * lam
                  = 4 * lam + 2 * alpha * lam) by (unfold c; field; lra).
  destruct (some_room c (4 * lam + 2 * alpha * lam - constant) (lam + 2 * alpha * lam) lam)
    as (eps & Eps & Less); [lra|easy|].
  set (g := alpha * lam + eps / 2). exists false, (crowd 1 g ++ []), (crowd_plan 1 g g).
  split; [apply crowd_ordered; simpl; unfold g; (easy || lra)|].
  split; [apply crowd_feasible; [unfold g; lra|now apply incl_app_app]|].
  rewrite crowd_plan_cost, wary_on_crowd, app_nil_r by easy.
  destruct (crowd_commits lam alpha Lam Alpha 0 g) as (Cost & h & Sane & Tracks & _); [unfold g;
    lra|].
  rewrite (allocated_committed _ _ Lam Alpha _ _ Sane Tracks).
  pose proof (intended_range _ _ Lam Alpha h (last h)). cbn [INR] in *. unfold g in *. lra.
Qed.
