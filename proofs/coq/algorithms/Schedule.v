(** Algorithm 1 yields a feasible schedule, at the cost that its machine adds up.

    Each fact is an induction over the requests, about the copies that [m] holds or fetches later.
    The durations matter only in that none is negative. *)
From Replicheck Require Export algorithms.Timers.
From Replicheck Require Theorems.

Section Schedule.
Variables lam alpha : R.
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1).
Notation serve := (serve lam alpha).
Notation timer_for := (timer_for lam alpha).
Notation dropped_at := (dropped_at lam alpha).
Notation fetches := (fetches lam alpha).

Definition well_formed m := sorted (latest m) (timers m) /\ timers m <> [] /\
  forall c, In c (timers m) -> clock m <= snd c.

Lemma serve_fields m r : clock (serve m r) = time r /\ latest (serve m r) = server r /\
  timers (serve m r) = set_timer (timer_for r)
    (filter (fun c => negb (fst c =? server r)%nat && (time r <=? snd c)) (held_at m (time r))).
Proof. unfold Spec.serve, held_at. now destruct advance. Qed.

Lemma serve_clock m r : clock (serve m r) = time r.
Proof. apply serve_fields. Qed.

Lemma serve_timers m r c : In c (timers (serve m r)) <->
  timer_for r = c \/ In c (held_at m (time r)) /\ fst c <> server r /\ time r <= snd c.
Proof.
  destruct (serve_fields m r) as (_ & _ & ->).
  now rewrite set_timer_in, filter_In, andb_true_iff, leb_iff, negb_true_iff, Nat.eqb_neq.
Qed.

Lemma own_timer m r : In (timer_for r) (timers (serve m r)).
Proof. apply serve_timers. now left. Qed.

Lemma held_sorted m t : well_formed m -> sorted (latest m) (held_at m t).
Proof. intros [O _]. apply (advance_stores _ t snd _ _ O). Qed.

Lemma duration_nonneg w : 0 <= duration lam alpha w.
Proof. pose proof (short_range _ _ Lam Alpha). destruct w; simpl; lra. Qed.

Lemma serve_well_formed m r : well_formed m -> well_formed (serve m r).
Proof.
  intros Formed. split; [|split].
  - destruct (serve_fields m r) as (_ & -> & ->).
    apply (set_timer_sorted (latest m) (timer_for r)); [now apply filter_sorted, held_sorted|].
    intros d [_ F]%filter_In. revert F. simpl. tests; congruence.
  - pose proof (own_timer m r) as I. intros None. now rewrite None in I.
  - rewrite serve_clock. intros c [<-|]%serve_timers; [|easy].
    pose proof (duration_nonneg (within r)). simpl. lra.
Qed.

Lemma boot_well_formed w0 : well_formed (boot lam alpha w0).
Proof. do 2 (split; [easy|]). intros c [<-|[]]. apply duration_nonneg. Qed.

(** Until the next request, a copy stays if it has not expired, or if it is the last to. *)
Definition stays m t (c : timer) := t <= snd c \/ c = final (timers m).

Lemma held_iff m t c : well_formed m -> In c (held_at m t) <-> In c (timers m) /\ stays m t c.
Proof. intros [O _]. now apply (advance_keeps (latest m)). Qed.

Lemma still_held m t c : well_formed m -> In c (timers m) ->
  BoolSpec (In c (held_at m t)) (~ stays m t c) (has_copy (fst c) (held_at m t)).
Proof.
  intros Formed I.
  destruct (has_copy_spec (fst c) (held_at m t)) as [(d & J & Same)|None]; constructor.
  - rewrite <- (one_timer_each _ _ d c (proj1 Formed)); auto. now apply held_iff in J.
  - intros Stays. apply (None c); [now apply held_iff|easy].
Qed.

(** * When a copy is dropped *)

Lemma dropped_later run_out rs : forall m c, well_formed m -> ordered (clock m) rs ->
  In c (timers m) -> clock m <= dropped_at run_out m c rs.
Proof.
  induction rs as [|r rs IH]; intros m c Formed O I; cbn [Spec.dropped_at];
    pose proof (proj2 (proj2 Formed) c I); [destruct andb; lra|].
  destruct O as [T O]. specialize (IH (serve m r)). rewrite serve_clock in IH.
  destruct (still_held m (time r) c Formed I); [|easy]. cbn [negb].
  tests; auto; apply (Rle_trans _ _ _ T), IH; auto using serve_well_formed;
    apply serve_timers; auto.
Qed.

Lemma dropped_after_request run_out m r rs c : well_formed m -> ordered (time r) rs ->
  In c (timers (serve m r)) -> time r <= dropped_at run_out (serve m r) c rs.
Proof.
  rewrite <- (serve_clock m r). intros. apply dropped_later; auto using serve_well_formed.
Qed.

Lemma dropped_iff run_out m r rs c t : well_formed m -> ordered (time r) rs ->
  In c (timers m) -> t <= time r -> t <= dropped_at run_out m c (r :: rs) <-> stays m t c.
Proof.
  intros Formed O I T. cbn [Spec.dropped_at].
  destruct (still_held m (time r) c Formed I) as [Held|Gone]; cbn [negb].
  - split; intros _.
    + apply held_iff in Held as [_ [|]]; [left; lra|now right|easy].
    + tests; auto; apply (Rle_trans _ _ _ T), dropped_after_request; auto; apply serve_timers; auto.
  - unfold stays in *. tauto.
Qed.

Lemma fetches_begin_later run_out rs : forall m t k, well_formed m -> ordered t rs ->
  In k (fetches run_out m rs) -> t <= since k <= until k.
Proof.
  induction rs as [|r rs IH]; intros m t k Formed; [easy|]. intros [T O]. cbn [Spec.fetches].
  specialize (IH (serve m r) _ k (serve_well_formed m r Formed) O).
  destruct has_copy; [intros ?%IH|intros [<-|?%IH]]; try lra.
  split; [easy|]. apply dropped_after_request; auto using own_timer.
Qed.

(** * Where the copies are *)

(** Server [x] has a copy at [t]: one that [m] holds, or one that is fetched later. *)
Definition present run_out m rs x t :=
  (exists c, In c (timers m) /\ fst c = x /\ t <= dropped_at run_out m c rs) \/
  (exists k, In k (fetches run_out m rs) /\ site k = x /\ alive k t).

Lemma present_before run_out m r rs x t : well_formed m -> ordered (time r) rs -> t < time r ->
  present run_out m (r :: rs) x t <-> exists c, In c (timers m) /\ fst c = x /\ stays m t c.
Proof.
  intros Formed O T. split.
  - intros [(c & I & Here & D)|(k & I & _ & [? _])].
    + apply dropped_iff in D; eauto. lra.
    + apply (fetches_begin_later _ _ _ (time r)) in I; [lra|easy|split; [lra|easy]].
  - intros (c & I & Here & Stays). left. exists c. rewrite dropped_iff; auto. lra.
Qed.

Lemma present_after run_out m r rs x t : well_formed m -> time r <= t ->
  present run_out (serve m r) rs x t -> present run_out m (r :: rs) x t.
Proof.
  intros Formed T [(c & [<-|(Held & Other & Live)]%serve_timers & Here & D)|(k & I & Alive)].
  - unfold present. cbn [Spec.fetches].
    destruct (has_copy_spec (server r) (held_at m (time r))) as [(c & Held & Same)|_].
    + left. exists c. apply held_iff in Held as [I Stays]; [|easy]. cbn [Spec.dropped_at].
      destruct (still_held m (time r) c Formed I); [|easy]. now rewrite Same, Nat.eqb_refl.
    + right. eexists. now split; [left|].
  - left. exists c. pose proof (proj1 (held_iff _ _ _ Formed) Held) as [I Stays].
    do 2 (split; [easy|]). cbn [Spec.dropped_at].
    destruct (still_held m (time r) c Formed I); [|easy]. cbn [negb]. tests; (easy || lra).
  - right. exists k. cbn [Spec.fetches]. destruct has_copy; simpl; auto.
Qed.

(** From a request on, a copy is one that the request found, or one that is there after it. *)
Lemma present_split run_out m r rs x t : well_formed m -> ordered (time r) rs -> time r <= t ->
  present run_out m (r :: rs) x t <->
  present run_out (serve m r) rs x t \/
  t = time r /\ exists c, In c (timers m) /\ fst c = x /\ stays m t c.
Proof.
  intros Formed O T. split.
  - intros [(c & I & Here & D)|(k & I & Here & Alive)].
    + destruct (leb_spec t (time r)).
      { right. split; [lra|]. exists c. now apply dropped_iff in D. }
      left; left. revert D. cbn [Spec.dropped_at].
      destruct (still_held m (time r) c Formed I) as [|Gone]; cbn [negb].
      * destruct (Nat.eqb_spec (fst c) (server r)); [|destruct (leb_spec (time r) (snd c)); [|lra]];
          [exists (timer_for r)|exists c]; rewrite serve_timers; subst; auto 7.
      * intros D. destruct Gone. left. lra.
    + left. cbn [Spec.fetches] in I.
      destruct has_copy; [|destruct I as [<-|I]]; try (right; now exists k).
      left. exists (timer_for r). split; [apply own_timer|]. split; [easy|apply Alive].
  - intros [|(-> & c & I & Here & Stays)]; [now apply present_after|].
    left. exists c. now rewrite dropped_iff.
Qed.

Lemma present_at_request run_out m r rs : well_formed m -> ordered (time r) rs ->
  present run_out (serve m r) rs (server r) (time r).
Proof. left. exists (timer_for r). auto using own_timer, dropped_after_request. Qed.

Lemma requests_are_served run_out rs : forall m u n, well_formed m -> ordered u rs -> In n rs ->
  present run_out m rs (server n) (time n) /\
  forall t, t <= time n -> exists x, present run_out m rs x t.
Proof.
  induction rs as [|r rs IH]; intros m u n Formed; [easy|]. intros [_ O] I.
  specialize (IH (serve m r) _ n (serve_well_formed m r Formed) O). split.
  - destruct I as [<-|I]; apply present_after; auto using present_at_request, Rle_refl.
    + now apply (ordered_later rs).
    + now apply IH.
  - intros t T. destruct (leb_spec t (time r)).
    + destruct (final_is_latest _ _ (proj1 Formed)) as [Final _]; [apply Formed|].
      eexists. left. exists (final (timers m)). rewrite dropped_iff; unfold stays; auto.
    + destruct I as [<-|[_ Cover]%IH]; [lra|]. destruct (Cover t T) as [x Present].
      exists x. apply present_after; (easy || lra).
Qed.

Lemma holds_iff run_out w0 rs x t : ordered 0 rs ->
  holds (schedule_1 lam alpha run_out w0 rs) x t <->
  0 <= t /\ present run_out (boot lam alpha w0) rs x t.
Proof.
  intros O. split.
  - intros (k & [<-|I] & Here & Alive).
    + split; [apply Alive|left]. eexists. split; [now left|]. split; [easy|apply Alive].
    + split; [|right; eauto]. destruct Alive.
      apply (fetches_begin_later _ _ _ 0) in I; auto using boot_well_formed. lra.
  - intros [T [(c & [<-|[]] & Here & D)|(k & I & Alive)]].
    + eexists. now split; [left|].
    + exists k. now split; [right|].
Qed.

Lemma schedule_feasible run_out w0 rs : ordered 0 rs ->
  feasible rs (schedule_1 lam alpha run_out w0 rs).
Proof.
  intros O. pose proof (boot_well_formed w0) as Formed. split; [|split].
  - intros k [<-|I]; [|now apply (fetches_begin_later run_out rs (boot lam alpha w0))].
    split; [apply Rle_refl|]. apply (dropped_later _ _ (boot lam alpha w0)); simpl; auto.
  - intros r I. apply holds_iff; [easy|]. split; [now apply (ordered_later rs)|].
    now apply (requests_are_served _ _ _ 0).
  - intros r t I [T0 T]. destruct (requests_are_served run_out rs _ 0 r Formed O I) as [_ Cover].
    destruct (Cover t T) as [x Present].
    destruct (proj2 (holds_iff run_out w0 rs x t O)) as (k & ? & _ & ?); eauto.
Qed.

(** * The cost *)

Lemma copies_cost run_out rs : forall m, well_formed m ->
  paid m + sum (fun c => dropped_at run_out m c rs - clock m) (timers m)
  + sum (fun k => lam + (until k - since k)) (fetches run_out m rs)
  = (if run_out then allocated else paid) (fold_left serve rs m).
Proof.
  induction rs as [|r rs IH]; intros m Formed.
  { destruct run_out; simpl; [|rewrite sum_zero; intros; lra].
    rewrite Rplus_0_r. unfold allocated. f_equal. apply sum_eq. intros. tests; lra. }
  cbn [fold_left]. rewrite <- IH by now apply serve_well_formed.
  set (later c := dropped_at run_out (serve m r) c rs). set (held := held_at m (time r)).
  set (if_held (c : timer) := if (fst c =? server r)%nat then later (timer_for r)
                              else if time r <=? snd c then later c else time r).
  destruct (advance_stores _ (time r) if_held _ (clock m) (proj1 Formed)) as [O Stored].
  fold (held_at m (time r)) in O, Stored. fold held in O, Stored.
  rewrite (sum_eq _ (fun c => (if has_copy (fst c) held then if_held c else snd c) - clock m)),
    Stored by (intros; cbn [Spec.dropped_at]; fold held; now destruct has_copy).
  assert (Paid : paid (serve m r) = paid m + fst (advance (clock m) (time r) (timers m))
                                    + if has_copy (server r) held then 0 else lam).
  { unfold Spec.serve, held, held_at. now destruct advance. }
  rewrite Paid. destruct (serve_fields m r) as (-> & _ & ->).
  rewrite set_timer_sum, sum_filter. cbn [Spec.fetches]. fold held.
  set (others (c : timer) := if _ && _ then _ else 0).
  destruct (has_copy_spec (server r) held) as [(c & I & Here)|None].
  - rewrite (sum_change others (fun c => if_held c - time r) _ c (sorted_nodup _ _ O) I).
    + unfold others at 2, if_held, later. rewrite Here, Nat.eqb_refl. simpl. lra.
    + intros d J Other. unfold others, if_held, later. tests; try lra.
      all: destruct Other; apply (one_timer_each _ _ _ _ O); congruence.
  - rewrite (sum_eq (fun c => if_held c - time r) others); [simpl; lra|].
    intros d Other%None. unfold others, if_held, later. tests; (easy || lra).
Qed.

Lemma schedule_costs run_out w0 rs : schedule_cost lam (schedule_1 lam alpha run_out w0 rs)
  = (if run_out then allocated else paid) (algorithm_1 lam alpha w0 rs).
Proof.
  unfold algorithm_1. rewrite <- copies_cost by apply boot_well_formed.
  unfold schedule_cost. simpl. lra.
Qed.
End Schedule.

Theorem algorithm_1_schedule : Theorems.algorithm_1_schedule.
Proof.
  intros lam alpha w0 rs Lam Alpha O. split; [intros; now apply schedule_feasible|].
  now rewrite !schedule_costs.
Qed.
