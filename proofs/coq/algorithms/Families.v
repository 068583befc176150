(** What the algorithms pay on the worst-case families, and the limits of the ratios. *)
From Replicheck Require Import algorithms.Service algorithms.FamiliesOffline.
From Replicheck Require Theorems.

Section Online.
Variables lam alpha eps : R.
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1) (Eps : 0 < eps).
Notation serve := (serve lam alpha).

(** * Algorithm 1, when every prediction is "beyond" and every request misses *)

Definition forgetful h m := sane lam h /\ tracks lam alpha h m /\ forall x, soon h x = false.

Lemma forgetful_start : forgetful (start lam false) (boot lam alpha false).
Proof. split; [now apply sane_start|]. split; [now apply tracks_start|now intros [|x]]. Qed.

(** A miss pays a transfer, and the previous request's copy: for αλ, or else until the miss. *)
Lemma miss_costs h m t x :
  forgetful h m -> now h <= t -> x <> last h -> asked h x + alpha * lam < t ->
  forgetful (next h (Req t x false)) (serve m (Req t x false)) /\
  allocated (serve m (Req t x false)) = allocated m + lam + Rmax (alpha * lam) (t - now h).
Proof.
  intros (Sane & Tracks & None) T Other Expired. set (r := Req t x false).
  pose proof (sane_next _ _ r Sane T) as Sane'.
  pose proof (serve_tracks _ _ Lam Alpha h m r Sane Tracks T) as Tracks'.
  assert (None' : forall y, soon (next h r) y = false) by (intros; simpl; unfold update; now tests).
  split; [easy|]. destruct (serve_spec _ _ Lam Alpha h m r Sane Tracks T) as [Cases Cost].
  rewrite (allocated_committed _ _ Lam Alpha _ _ Sane Tracks),
    (allocated_committed _ _ Lam Alpha _ _ Sane' Tracks'), Cost.
  pose proof Sane as (_ & Now & _). unfold service, keeper, regular, expiry, intended in *.
  rewrite None', !None in *. cbn [r time server within duration] in *. clear Cost.
  destruct Cases as [|[(_ & [y Alive] & -> & ->)|(k & [_ Tie] & Late & -> & ->)]]; [lra|..].
  - rewrite None in Alive. pose proof (asked_past _ _ y Sane). simpl in Alive. piecewise.
  - rewrite !None in *. pose proof (asked_past _ _ k Sane). simpl in *.
    destruct Tie as [->|]; [|lra]. tests; [congruence|piecewise].
Qed.

Lemma alternating_costs k : forall h m t u x, forgetful h m -> x <> last h ->
  asked h x + alpha * lam < t -> u = now h + (alpha * lam + eps) ->
  now h + eps <= t <= now h + alpha * lam ->
  allocated (fold_left serve (alternating lam alpha eps k t u x (last h)) m)
  = allocated m + INR k * (alpha * lam + lam).
Proof.
  induction k as [|k IH]; intros h m t u x Forgetful Other Expired U T; [simpl; lra|].
  destruct (miss_costs h m t x) as [Forgetful' Cost]; auto; [lra|].
  destruct Forgetful as [(_ & Now & _) _]. rewrite S_INR. cbn [alternating fold_left].
  rewrite (IH _ _ u _ (last h) Forgetful'); simpl; rewrite ?update_other; auto; try lra.
  rewrite Cost. piecewise.
Qed.

Lemma cycles_costs k :
  eps <= lam -> forall h m y, forgetful h m -> y <> last h -> asked h y < now h ->
  allocated (fold_left serve (cycles lam eps k (now h) (last h) y) m)
  = allocated m + INR k * (5 * lam + Rmax (alpha * lam) eps).
Proof.
  intros Small. pose proof (short_range _ _ Lam Alpha).
  induction k as [|k IH]; intros h m y Forgetful Other Earlier; [simpl; lra|].
  pose proof Forgetful as [(_ & Now & _) _]. rewrite S_INR. cbn [cycles fold_left].
  destruct (miss_costs h m (now h + lam) y) as [F1 C1]; auto; try lra.
  destruct (miss_costs _ _ (now h + lam + eps) (last h) F1) as [F2 C2];
    [simpl; rewrite ?update_other; auto; lra..|].
  destruct (miss_costs _ _ (now h + 2 * lam + eps) y F2) as [F3 C3];
    [simpl; rewrite ?update_other, ?update_same by auto; auto; lra..|].
  etransitivity;
    [apply (IH _ _ (last h) F3); [auto|simpl; rewrite update_other, update_same by auto; lra]|].
  rewrite C3, C2, C1. cbn [now next time]. replace (now h + lam + eps - _) with eps by lra.
  rewrite (Rmax_right _ (now h + lam - _)), (Rmax_right _ (now h + 2 * lam + eps - _)); lra.
Qed.
End Online.

Section Others.
Variables lam eps : R.
Hypotheses (Lam : 0 < lam) (Eps : 0 < eps).

Lemma cycles_correct k : eps <= lam -> forall t x y, x <> y ->
  correct lam (Req t x false :: cycles lam eps k t x y).
Proof.
  intros Small. induction k as [|k IH]; intros t x y N; [easy|].
  assert (Far : forall z d, d < t + 3 * lam + eps ->
                comes z d (cycles lam eps k (t + 2 * lam + eps) y x) = false).
  { intros z d. apply comes_late, cycles_ordered; lra. }
  unfold comes in Far. split; [|split; [|split; [|apply IH; auto]]];
    simpl; unfold truth; simpl; rewrite Far by lra; tests; (congruence || lra).
Qed.

(** * Wang et al.

    After a request at server 1, the copy at server 0 expires. Server 1 renews its own, and then
    sends it to server 0, just ε before it is needed again. *)

Definition after_request t cost := Machine t 1 [(0%nat, t + lam - eps); (1%nat, t + lam)] cost.

Lemma spaced_costs k : eps <= lam -> forall t cost,
  wang_from lam 4 (after_request t cost) (spaced lam eps k t) = Some (cost + INR k * (5 * lam)).
Proof.
  intros Small. induction k as [|k IH]; intros t cost; [simpl; f_equal; lra|].
  replace (cost + INR (S k) * _) with (cost + 5 * lam + INR k * (5 * lam)) by (rewrite S_INR; lra).
  rewrite <- (IH (t + 2 * lam + eps)). cbn [spaced wang_from]. set (go := wang_from lam 4).
  do 2 (cbn; tests; try lra). cbn. tests; [|lra]. unfold after_request. repeat (lra || f_equal).
Qed.

Lemma wang_costs k : eps <= lam ->
  wang_cost lam 4 (wang_family lam eps k) = Some (lam + eps + INR k * (5 * lam)).
Proof.
  intros Small. rewrite <- (spaced_costs k Small eps). unfold wang_cost, wang_family.
  cbn [wang_from]. set (go := wang_from lam 4).
  do 3 (cbn; tests; try lra). unfold after_request. repeat (lra || f_equal).
Qed.
End Others.

(** * The costs *)

Theorem robustness_family_costs : Theorems.robustness_family_costs.
Proof.
  intros lam alpha eps m Lam Positive [Eps Small]. assert (Alpha : 0 <= alpha <= 1) by lra. split.
  - unfold Theorems.algorithm_1_costs, algorithm_1, robustness_family.
    rewrite (alternating_costs lam alpha eps Lam Alpha Eps m _ _ _ _ _
               (forgetful_start _ _ Lam Alpha));
      unfold allocated; cbn; (easy || nra).
  - intros Two Short. split; [now apply robustness_schedule|]. intros plan F.
    destruct m; [lia|]. apply robustness_lower in F; auto. rewrite Rmin_left in F by easy.
    rewrite S_INR. lra.
Qed.

Theorem consistency_family_costs : Theorems.consistency_family_costs.
Proof.
  intros lam alpha eps k Lam Alpha [Eps Small]. split; [apply cycles_correct; (easy || lra)|split].
  - unfold Theorems.algorithm_1_costs, algorithm_1, consistency_family.
    rewrite (cycles_costs lam alpha eps Lam Alpha Eps k ltac:(lra) _ _ _
               (forgetful_start _ _ Lam Alpha));
      unfold allocated; cbn; (easy || lra).
  - split; [apply consistency_schedule; lra|]. intros plan. now apply consistency_lower.
Qed.

Theorem wang_family_costs : Theorems.wang_family_costs.
Proof.
  intros lam eps k [Eps Small]. assert (Lam : 0 < lam) by lra. split; [now apply wang_costs|].
  split; [now apply wang_schedule|]. intros plan. now apply wang_lower.
Qed.

(** * The limits *)

Lemma eventually_above x : exists long, forall k, (long <= k)%nat -> x < INR k.
Proof.
  exists (Z.to_nat (up x)). intros k K. rewrite INR_IZR_INZ.
  apply Rlt_le_trans with (IZR (up x)); [apply archimed|apply IZR_le; lia].
Qed.

(** It is enough that OPT grows with the length k, and that the cost is [limit] times OPT up to an
    error of the order of 1 + kε. *)
Lemma tends_to_by_error lam family costs limit small growth error :
  0 < small -> 0 < growth -> 0 < error -> 0 <= limit ->
  (forall eps k, 0 < eps <= small -> (2 <= k)%nat -> let rs := family eps k in
   ordered 0 rs /\ exists cost least plan, costs rs cost /\ feasible rs plan /\
   (forall s, feasible rs s -> least <= schedule_cost lam s) /\ INR k * growth <= least /\
   cost <= limit * least + error * (1 + INR k * eps) /\
   limit * schedule_cost lam plan <= cost + error * (1 + INR k * eps)) ->
  Theorems.tends_to lam family costs limit.
Proof.
  intros Small Growth Error Limit Each delta Delta. set (room := delta * growth / (2 * error)).
  assert (Room : 0 < room) by (apply Rdiv_lt_0_compat; nra).
  destruct (eventually_above (/ room)) as [long Long].
  exists (Rmin small room), (long + 2)%nat. split; [piecewise|]. intros eps k Eps K.
  destruct (Each eps k) as (O & cost & least & plan & Cost & F & Least & Grows & Above & Below);
    [piecewise|lia|].
  assert (Slack : error * (1 + INR k * eps) <= delta * least).
  { specialize (Long k ltac:(lia)). apply (Rmult_lt_compat_l room) in Long; [|easy].
    rewrite Rinv_r in Long by lra. assert (eps <= room) by piecewise. pose proof (pos_INR k).
    apply Rle_trans with (error * (2 * room * INR k)); [apply Rmult_le_compat_l; nra|].
    replace (error * _) with (delta * (INR k * growth)) by (unfold room; field; lra). nra. }
  split; [easy|]. exists cost. split; [easy|]. clear Eps Long Grows. split.
  - intros s ?%Least. nra.
  - exists plan. split; [easy|]. apply Least in F. nra.
Qed.

Theorem robustness_family_limit : Theorems.robustness_family_limit.
Proof.
  intros lam alpha Lam Alpha. set (limit := 1 + 1 / alpha).
  assert (Scales : limit * (alpha * lam) = alpha * lam + lam) by (unfold limit; field; lra).
  assert (Short : 0 < alpha * lam <= lam) by nra. assert (Limit : 0 < limit) by nra.
  apply (tends_to_by_error _ _ _ _ (alpha * lam) (alpha * lam) (limit * (lam + 1))); try nra.
  intros eps m [Eps Small] Two. split; [now apply robustness_ordered|].
  destruct (robustness_schedule lam alpha eps Eps Small m Two) as (plan & F & Cost).
  exists (INR m * (alpha * lam + lam)), (INR m * (alpha * lam)), plan.
  split; [now apply robustness_family_costs|]. split; [easy|]. rewrite Cost, <- Scales. split.
  - intros s F'. destruct m as [|m]; [lia|]. apply robustness_lower in F'; auto.
    rewrite S_INR. pose proof (pos_INR m). split_extremum; nra.
  - assert (0 <= INR m * eps) by (pose proof (pos_INR m); nra).
    assert (0 <= (lam + 1) * (1 + INR m * eps)) by nra.
    assert (Near : (INR m - 1) * (alpha * lam + eps) + lam
                   <= INR m * (alpha * lam) + (lam + 1) * (1 + INR m * eps)) by nra.
    apply (Rmult_le_compat_l limit) in Near; [|lra]. clear Scales. repeat split; nra.
Qed.

Theorem consistency_family_limit : Theorems.consistency_family_limit.
Proof.
  intros lam alpha Lam Alpha. apply (tends_to_by_error _ _ _ _ (lam / 2) lam 4); try lra.
  intros eps k Eps _. split; [apply cycles_ordered; lra|].
  destruct (consistency_family_costs lam alpha eps k Lam Alpha Eps)
    as (_ & Cost & (plan & F & Opt) & Least).
  eexists _, _, plan. do 3 (split; [eassumption|]). rewrite Opt. pose proof (pos_INR k).
  assert (0 <= INR k * eps) by nra. assert (0 <= alpha * (INR k * eps) <= INR k * eps) by nra.
  assert (0 <= INR k * (Rmax (alpha * lam) eps - alpha * lam) <= INR k * eps).
  { pose proof (short_range _ _ Lam Alpha). split_extremum; nra. }
  assert (0 <= INR k * lam) by nra. lra.
Qed.

Lemma wang_ordered lam eps k : 0 < eps <= lam -> ordered 0 (wang_family lam eps k).
Proof. split; [simpl; lra|apply spaced_ordered; lra]. Qed.

Theorem wang_family_limit : Theorems.wang_family_limit.
Proof.
  intros lam Lam. apply (tends_to_by_error _ _ _ _ lam lam (3 * lam + 3)); try lra.
  intros eps k Eps _. split; [now apply wang_ordered|].
  destruct (wang_family_costs lam eps k Eps) as (Cost & (plan & F & Opt) & Least).
  eexists _, _, plan. do 3 (split; [eassumption|]). rewrite Opt. pose proof (pos_INR k).
  assert (0 <= INR k * eps) by nra. repeat split; nra.
Qed.

Theorem wang_is_not_2_competitive : Theorems.wang_is_not_2_competitive.
Proof.
  intros lam constant Lam. destruct (eventually_above (2 * constant / lam + 4)) as [k Long].
  specialize (Long k (le_n k)). apply (Rmult_lt_compat_l lam) in Long; [|easy].
  replace (lam * (_ + 4)) with (2 * constant + 4 * lam) in Long by (field; lra).
  destruct (wang_family_costs lam (lam / 4) k) as [Cost Opt]; [lra|].
  eexists (wang_family lam (lam / 4) k), _, _. split; [apply wang_ordered; lra|].
  do 2 (split; [eassumption|]). lra.
Qed.

(** * The examples *)

Theorem robustness_family_example : Theorems.robustness_family_example.
Proof.
  destruct (robustness_family_costs 1 (1 / 2) (1 / 10) 4%nat) as [Cost Opt]; try lra.
  split; [etransitivity; [exact Cost|simpl; lra]|].
  replace (28 / 10) with ((INR 4 - 1) * (1 / 2 * 1 + 1 / 10) + 1) by (simpl; lra).
  apply Opt; [lia|lra].
Qed.

Theorem consistency_family_example : Theorems.consistency_family_example.
Proof.
  destruct (consistency_family_costs 1 (1 / 2) (1 / 10) 2%nat) as (_ & Cost & Opt); try lra.
  split; [etransitivity; [exact Cost|simpl; piecewise]|].
  now replace (64 / 10) with (INR 2 * (3 * 1 + 2 * (1 / 10))) by (simpl; lra).
Qed.

Theorem wang_family_example : Theorems.wang_family_example.
Proof.
  destruct (wang_family_costs 1 (1 / 10) 2%nat) as [Cost Opt]; [lra|].
  split; [etransitivity; [exact Cost|simpl; f_equal; lra]|].
  now replace (53 / 10) with (1 + 1 / 10 + INR 2 * (2 * 1 + 1 / 10)) by (simpl; lra).
Qed.
