(** The optimum of each worst-case family: a schedule that attains it, and the ledger to show that
    none is cheaper. *)
From Replicheck Require Export algorithms.Offline.

(** Server 0 keeps its copy until [a]. Server 1 fetches one at [e], and keeps it until [b]. *)
Lemma two_copies rs a e b : 0 <= e <= a -> e <= b ->
  (forall r, In r rs ->
     server r = 0%nat /\ 0 <= time r <= a \/ server r = 1%nat /\ e <= time r <= b) ->
  feasible rs (Schedule a [Copy 1 e b]).
Proof.
  intros A B Each. split; [|split].
  - intros c [<-|[<-|[]]]; simpl; lra.
  - intros r [[-> ?]|[-> ?]]%Each; [exists (Copy 0 0 a)|exists (Copy 1 e b)]; simpl; auto.
  - intros r t Range%Each T.
    destruct (leb_spec t a); [exists (Copy 0 0 a)|exists (Copy 1 e b)]; unfold alive; simpl;
      (split; [auto|]); destruct Range as [[_ ?]|[_ ?]]; lra.
Qed.

Section Families.
Variables lam alpha eps : R.
Hypotheses (Lam : 0 < lam) (Eps : 0 < eps).

(** * Section 6: both servers keep their copies, and that meets OPTL *)

Section Robustness.
Hypothesis Small : eps <= alpha * lam.
Notation period := (alpha * lam + eps).
Notation alternating := (alternating lam alpha eps).

Lemma alternating_ordered m : forall s t u x y, s <= t <= u -> u <= t + period ->
  ordered s (alternating m t u x y).
Proof. induction m; simpl; intros; [easy|]. split; [lra|apply IHm; lra]. Qed.

Lemma robustness_ordered m : ordered 0 (robustness_family lam alpha eps m).
Proof. apply alternating_ordered; lra. Qed.

(** [a] and [b] are the times of the last requests at the two servers. *)
Lemma alternating_spans m : forall t u x y, exists a b,
  a + b = t + u + (INR m - 2) * period /\ t - period <= a /\ u - period <= b /\
  forall r, In r (alternating m t u x y) ->
    server r = x /\ t <= time r <= a \/ server r = y /\ u <= time r <= b.
Proof.
  induction m as [|m IH]; intros t u x y.
  - exists (t - period), (u - period). simpl. repeat split; (lra || easy).
  - destruct (IH u (t + period) y x) as (b & a & ? & ? & ? & Each). exists a, b. rewrite S_INR.
    repeat split; try lra.
    intros r [<-|[[? ?]|[? ?]]%Each]; [left|right|left]; simpl; split; (easy || lra).
Qed.

Lemma robustness_schedule m : (2 <= m)%nat -> exists plan,
  feasible (robustness_family lam alpha eps m) plan /\
  schedule_cost lam plan = (INR m - 1) * period + lam.
Proof.
  intros Two. destruct (alternating_spans m eps period 1 0) as (b & a & Sum & _ & _ & Each).
  exists (Schedule a [Copy 1 eps b]). split; [|unfold schedule_cost; simpl; lra].
  destruct m as [|[|m]]; try lia.
  destruct (Each _ (or_introl eq_refl)) as [[_ B]|[[=] _]].
  destruct (Each _ (or_intror (or_introl eq_refl))) as [[[=] _]|[_ A]]. simpl in A, B.
  apply two_copies; try lra. intros r [[? ?]|[? ?]]%Each; [right|left]; split; (easy || lra).
Qed.

Lemma alternating_shares m : forall h t u x y, x <> y ->
  asked h x + period <= t -> asked h y + period <= u ->
  INR m * Rmin period lam <= shares lam h (alternating m t u x y).
Proof.
  induction m as [|m IH]; intros h t u x y N X Y; [simpl; lra|].
  rewrite S_INR, Rmult_plus_distr_r, Rplus_comm. apply Rplus_le_compat.
  - unfold share, charge. simpl. piecewise.
  - apply IH; simpl; rewrite ?update_same, ?update_other; auto; lra.
Qed.

Lemma robustness_lower m plan : feasible (robustness_family lam alpha eps (S m)) plan ->
  INR m * Rmin period lam + lam <= schedule_cost lam plan.
Proof.
  intros F.
  eapply Rle_trans; [|apply (shares_within_cost lam false _ _ Lam (robustness_ordered _) F)].
  rewrite Rplus_comm. apply Rplus_le_compat.
  - unfold share, charge. cbn. piecewise.
  - apply alternating_shares; cbn; (easy || lra).
Qed.
End Robustness.

(** * Section 7: one copy is relayed between the servers, with an overlap of ε *)

Notation cycles := (cycles lam eps).
Notation cycle_cost := (3 * lam + 2 * eps).

Lemma cycles_ordered k : forall s t x y, eps <= lam -> s <= t + lam -> ordered s (cycles k t x y).
Proof. induction k; simpl; intros; [easy|]. repeat split; try lra. apply IHk; lra. Qed.

(** Server [x] has had a copy since [a]. It keeps that until [e], and [l] is fetched. *)
Lemma relay k : eps <= lam -> forall t x y, exists e l, t <= e /\
  e - t + sum (fun c => lam + (until c - since c)) l = INR k * cycle_cost /\
  (forall c, In c l -> t <= since c <= until c) /\
  forall a r, a <= t -> In r (cycles k t x y) ->
    (exists c, In c (Copy x a e :: l) /\ site c = server r /\ alive c (time r)) /\
    forall u, a <= u <= time r -> exists c, In c (Copy x a e :: l) /\ alive c u.
Proof.
  intros Small. induction k as [|k IH]; intros t x y.
  { exists t, []. simpl. repeat (split; [lra || easy|]). easy. }
  destruct (IH (t + 2 * lam + eps) y x) as (e & l & E & Cost & Proper & Rest).
  exists (t + lam + eps), (Copy y (t + lam) e :: l). rewrite S_INR, sum_cons. cbn [since until].
  do 2 (split; [lra|]). split; [intros c [<-|?%Proper]; simpl; lra|].
  intros a r A I. specialize (Rest (t + lam) r ltac:(lra)). unfold alive in *. split.
  - destruct I as [<-|[<-|[<-|[(c & ? & ?) _]%Rest]]];
      [exists (Copy y (t + lam) e)|exists (Copy x a (t + lam + eps))|exists (Copy y (t + lam) e)|
       exists c; split; [now right|easy]]; simpl; repeat split; auto; lra.
  - intros u U. destruct (leb_spec u (t + lam)).
    { exists (Copy x a (t + lam + eps)). simpl. split; [auto|lra]. }
    destruct I as [<-|[<-|[<-|[_ Cover]%Rest]]];
      try (exists (Copy y (t + lam) e); simpl in *; split; [auto|lra]).
    destruct (Cover u) as (c & ? & ?); [lra|]. exists c. split; [now right|easy].
Qed.

Lemma consistency_schedule k : eps <= lam -> exists plan,
  feasible (consistency_family lam eps k) plan /\ schedule_cost lam plan = INR k * cycle_cost.
Proof.
  intros Small. destruct (relay k Small 0 0%nat 1%nat) as (e & l & E & Cost & Proper & Each).
  exists (Schedule e l). split; [|unfold schedule_cost; simpl; lra]. split; [|split].
  - intros c [<-|?]; [simpl; lra|auto].
  - intros r I. now apply (Each 0 r (Rle_refl _)).
  - intros r t I. now apply (Each 0 r (Rle_refl _)).
Qed.

Section Ledger.
Variable plan : schedule.
Hypothesis Proper : forall c, In c (copies plan) -> 0 <= since c <= until c.
Notation uncounted := (uncounted lam plan).
Notation kept := (kept plan).

(** The ledger for a request after a long gap, which is charged λ. A kept copy pays for the step
    by being overdue or by being lost; if no copy is kept, the whole step is waste. *)
Lemma long_request h r : sane lam h -> now h <= time r -> served plan r ->
  asked h (server r) + lam <= time r ->
  let fall := uncounted h - uncounted (next h r) - lam in
  0 <= fall /\
  (forall x, kept h (now h) x -> Rmin (overdue lam h (time r) x) (prepaid lam h x) <= fall) /\
  ((exists x, kept h (time r) x /\ overdue lam h (time r) x <= fall) \/ time r - now h <= fall).
Proof.
  intros Sane T Served Long.
  destruct (ledger lam plan Lam Proper h r Sane T Served)
    as (idling & loss & (? & ? & Over & Lost & Cover) & L).
  unfold charge in L. rewrite Rmin_right in L by lra. split; [lra|split].
  - intros x [?%Over|?]%Lost; piecewise.
  - destruct Cover as [[x K]|]; [left|right; lra]. exists x. split; [easy|]. apply Over in K. lra.
Qed.

(** Each half of a cycle takes λ, and wastes ε beyond OPTL: the copy that covers it is kept for a
    gap of λ+ε. A copy that is kept from one cycle into the next wastes λ, which pays for both. *)
Lemma cycles_uncounted k : eps <= lam / 2 -> forall h x y, x <> y -> sane lam h ->
  asked h x = now h -> (forall z, z <> x -> asked h z + lam <= now h) ->
  (forall r, In r (cycles k (now h) x y) -> served plan r) ->
  INR k * cycle_cost <= uncounted h /\
  forall z, z <> x -> kept h (now h) z -> INR k * cycle_cost + eps <= uncounted h.
Proof.
  intros Small. induction k as [|k IH]; intros h x y N Sane Here Others Served.
  { pose proof (uncounted_nonneg lam plan Lam Proper h Sane). split; [simpl; lra|].
    intros z ?%Others K%(uncounted_prepaid lam plan Lam Proper h z Sane). unfold prepaid in K.
    simpl. piecewise. }
  cbn [Spec.cycles] in Served. set (t := now h) in *. pose proof (Others y ltac:(auto)).
  set (r1 := Req (t + lam) y false) in *. set (r2 := Req (t + lam + eps) x false) in *.
  set (r3 := Req (t + 2 * lam + eps) y false) in *.
  assert (Sane1 := sane_next lam h r1 Sane ltac:(simpl; fold t; lra)).
  assert (Sane2 := sane_next lam _ r2 Sane1 ltac:(simpl; lra)).
  assert (Sane3 := sane_next lam _ r3 Sane2 ltac:(simpl; lra)).
  destruct (long_request h r1 Sane) as (Fall1 & Old & Cover1);
    [simpl in *; fold t; (lra || auto)..|].
  destruct (long_request _ r2 Sane1) as (Fall2 & Bridge & _);
    [simpl in *; rewrite ?update_other by auto; (lra || auto)..|].
  destruct (long_request _ r3 Sane2) as (Fall3 & _ & Cover3);
    [simpl in *; rewrite ?update_other, ?update_same by auto; (lra || auto)..|].
  destruct (IH (next (next (next h r1) r2) r3) y x) as [Rest Carried]; auto.
  { apply update_same. }
  { intros z Z. pose proof (asked_past _ _ z Sane2). simpl in *. rewrite update_other by easy.
    lra. }
  { simpl in *; auto. }
  set (h1 := next h r1) in *. set (h2 := next h1 r2) in *. set (h3 := next h2 r3) in *.
  assert (First : uncounted h2 + 2 * lam + eps <= uncounted h).
  { destruct Cover1 as [(z & K & Over)|Idle]; [|simpl in Idle; fold t in Idle; lra].
    destruct (Nat.eq_dec z x) as [->|Z%Others].
    - apply (kept_next plan h r1), Bridge in K; [|easy]. revert K. unfold overdue, prepaid. simpl.
      rewrite update_other, Here by easy. intros. clear Over. piecewise.
    - unfold overdue in Over. simpl in Over. fold t in Over. piecewise. }
  assert (Second : INR k * cycle_cost + lam + eps <= uncounted h2).
  { destruct Cover3 as [(z & K & Over)|Idle]; [|simpl in Idle; lra].
    destruct (Nat.eq_dec z y) as [->|Z].
    - revert Over. unfold overdue. simpl. rewrite update_other, update_same by auto. intros.
      piecewise.
    - apply (kept_next plan h2 r3), Carried in K; auto. lra. }
  rewrite S_INR. split; [lra|]. intros z ?%Others K%Old.
  unfold overdue, prepaid in K. simpl in K. fold t in K. piecewise.
Qed.

(** * Section 11: server 1 keeps its copy. Only the first ε is beyond OPTL *)

Notation spaced := (spaced lam eps).

Lemma spaced_ordered k : forall t, ordered t (spaced k t).
Proof. induction k; simpl; intros; [easy|]. split; [lra|apply IHk]. Qed.

Lemma spaced_uncounted k h : sane lam h -> (forall r, In r (spaced k (now h)) -> served plan r) ->
  INR k * (2 * lam + eps) <= uncounted h.
Proof.
  intros Sane Served.
  eapply Rle_trans;
    [|apply (shares_uncounted lam plan Lam Proper _ h Sane (spaced_ordered k _) Served)].
  pose proof (asked_past _ _ 1%nat Sane) as Past. clear Sane Served. revert h Past.
  induction k as [|k IH]; intros h Past; [simpl; lra|]. rewrite S_INR. cbn [Spec.spaced shares].
  specialize (IH (next h (Req (now h + 2 * lam + eps) 1 false)) (Rle_refl _)).
  unfold share, charge. simpl in *. piecewise.
Qed.

(** A copy that was kept through the first ε is lost later, or is overdue by that much more. *)
Lemma spaced_after_kept k h x : eps <= lam -> sane lam h ->
  (forall r, In r (spaced k (now h)) -> served plan r) ->
  kept h (now h) x -> asked h x + eps <= now h -> INR k * (2 * lam + eps) + eps <= uncounted h.
Proof.
  intros Small Sane Served K Age. destruct k as [|k].
  { apply (uncounted_prepaid lam plan Lam Proper h x Sane) in K. unfold prepaid in K. simpl.
    piecewise. }
  cbn [Spec.spaced] in Served. set (r := Req _ _ _) in Served.
  assert (T : now h <= time r) by (simpl; lra).
  destruct (ledger lam plan Lam Proper h r Sane T (Served r (or_introl eq_refl)))
    as (idling & loss & W & L).
  pose proof
      (spaced_uncounted k (next h r) (sane_next _ _ _ Sane T) (fun n I => Served n (or_intror I))).
  pose proof (long_step_wastes lam plan Lam h _ _ _ Sane W) as Idle.
  pose proof (asked_past _ _ 1%nat Sane).
  rewrite S_INR. destruct W as (_ & ? & Over & Lost & _). apply Lost in K as [K%Over|K];
    unfold charge, overdue, prepaid in *; cbn [r time server] in *; piecewise.
Qed.
End Ledger.

Lemma consistency_lower k plan : eps <= lam / 2 -> feasible (consistency_family lam eps k) plan ->
  INR k * cycle_cost <= schedule_cost lam plan.
Proof.
  intros Small F. eapply Rle_trans; [|apply (uncounted_start lam plan Lam (proj1 F) false)].
  apply (cycles_uncounted plan (proj1 F) k Small (start lam false) 0%nat 1%nat);
    auto using sane_start.
  - intros [|z] ?; [easy|cbn; lra].
  - now apply feasible_served.
Qed.

Lemma wang_lower k plan : eps <= lam -> feasible (wang_family lam eps k) plan ->
  lam + eps + INR k * (2 * lam + eps) <= schedule_cost lam plan.
Proof.
  intros Small F. eapply Rle_trans; [|apply (uncounted_start lam plan Lam (proj1 F) false)].
  pose proof (feasible_served _ _ F) as Served.
  pose proof (fun n I => Served n (or_intror I)) as Later.
  set (r := Req eps 1 false). pose proof (sane_start lam false Lam) as Sane.
  assert (Sane' := sane_next _ _ r Sane ltac:(simpl; lra)).
  pose proof (spaced_uncounted plan (proj1 F) k _ Sane' Later).
  destruct (long_request plan (proj1 F) _ r Sane) as (? & _ & [([|x] & K & Over)|Idle]);
    [cbn; lra|now apply Served; left|cbn; lra|..].
  - apply (kept_next plan _ r) in K; [|easy].
    pose proof (spaced_after_kept plan (proj1 F) k _ _ Small Sane' Later K ltac:(cbn; lra)). lra.
  - unfold overdue in Over. cbn [start asked now r time update Nat.eqb] in Over. piecewise.
  - cbn [start now r time] in Idle. lra.
Qed.

Lemma spaced_spans k : forall t r, In r (spaced lam eps k t) ->
  server r = 1%nat /\ t <= time r <= t + INR k * (2 * lam + eps).
Proof.
  induction k as [|k IH]; intros t r; [easy|]. rewrite S_INR. pose proof (pos_INR k).
  intros [<-|[? ?]%IH]; simpl; split; (easy || nra).
Qed.

Lemma wang_schedule k : exists plan,
  feasible (wang_family lam eps k) plan /\
    schedule_cost lam plan = lam + eps + INR k * (2 * lam + eps).
Proof.
  exists (Schedule eps [Copy 1 eps (eps + INR k * (2 * lam + eps))]). pose proof (pos_INR k).
  split; [|unfold schedule_cost; simpl; lra]. apply two_copies; try nra.
  intros r [<-|?%spaced_spans]; right; [simpl; split; (easy || nra)|easy].
Qed.
End Families.
