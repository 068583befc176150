(** What one request costs under any durations. The models use [follow_spec], and never look at the
    list of timers. *)
From Replicheck Require Export rules.RuleSpec algorithms.Service algorithms.Offline.

(** * The machine, when server [x]'s regular copy ends at [ends x] *)

Section Timers.
Variable lam : R.
Variables (h : history) (ends : nat -> R).

(** The timers are those of the regular copies that have not expired. *)
Definition timed m := clock m = now h /\ sorted (last h) (timers m) /\ now h <= ends (last h) /\
  forall x e, In (x, e) (timers m) <-> e = ends x /\ now h <= e.

(** The special time before [r], and whether [r] hits. Either some regular copy lasts until [r], or
    that of [k] ended last and has been special since. *)
Definition serving r (special : R) (hit : bool) := let s := server r in let t := time r in
  special = 0 /\ (exists x, t <= ends x) /\ hit = (t <=? ends s) \/
  exists k, (forall x, ends x <= ends k) /\ (k = last h \/ ends (last h) < ends k) /\
    ends k < t /\ special = t - ends k /\ hit = (k =? s)%nat.

(** After a wait the holders are the unexpired copies, or else the one that expired last. *)
Lemma waited m t : timed m -> now h <= t -> let (c, held) := advance (clock m) t (timers m) in
  c + remaining t held = remaining (clock m) (timers m) /\ sorted (last h) held /\
  ((exists x, t <= ends x) /\ (forall x e, In (x, e) held <-> e = ends x /\ t <= e) \/
   exists k, held = [(k, ends k)] /\ (forall x, ends x <= ends k) /\
     (k = last h \/ ends (last h) < ends k) /\ ends k < t).
Proof.
  intros (_ & O & Live & Timed) T.
  assert (Last : In (last h, ends (last h)) (timers m)) by now apply Timed.
  pose proof (advance_spec _ t _ (clock m) O) as Spec. destruct (advance _ _ _) as [c held].
  destruct Spec as (E & P & D); [now intros Z; rewrite Z in Last|].
  do 2 (split; auto). destruct D as [[N D]|([k e] & -> & [-> I]%Timed & L & M)].
  - assert (Now : forall x e, In (x, e) held <-> e = ends x /\ t <= e).
    { intros. rewrite D, Timed. simpl. intuition lra. }
    left. split; auto. destruct held as [|[x e] held]; [easy|].
    exists x. now destruct (proj1 (Now x e) (or_introl eq_refl)) as [<- ?].
  - right. exists k. repeat split; auto.
    + intros x. destruct (leb_spec (now h) (ends x)); [|lra]. apply (M (x, ends x)).
      now apply Timed.
    + destruct (proj2 (M _ Last) eq_refl) as [[= ?]|]; auto.
Qed.

(** A request pays its special time and its transfer. It commits a new regular copy, and gets
    back what is unused of the old one. *)
Lemma arrive_spec m r d : timed m -> now h <= time r ->
  let wait := advance (clock m) (time r) (timers m) in let hit := has_copy (server r) (snd wait) in
  exists special, serving r special hit /\
  committed (arrive lam m wait r d) = committed m + special + (if hit then 0 else lam) + d
    - Rmax (ends (server r) - time r) 0.
Proof.
  intros Timed T. pose proof (waited m (time r) Timed T) as W. unfold serving, committed.
  destruct (advance _ _ _) as [c held]. destruct W as (E & P & D). unfold remaining in *.
  cbn [arrive fst snd timers paid clock] in *. rewrite set_timer_sum, sum_filter. cbn [snd].
  unfold transfer, has_copy. destruct D as [[Some D]|(k & -> & K & L & M)].
  - exists 0. destruct (leb_spec (time r) (ends (server r))) as [Hit|Miss].
    + assert (I : In (server r, ends (server r)) held) by now apply D.
      rewrite (proj2 (existsb_exists _ _)) by (eexists; split; [exact I|apply Nat.eqb_refl]).
      split; [auto|].
      rewrite (sum_change (fun c => snd c - time r) _ held _ (sorted_nodup _ _ P) I).
      * simpl. rewrite Nat.eqb_refl. simpl. piecewise.
      * intros [x e] [-> ?]%D ?. simpl. tests; (congruence || lra).
    + destruct (existsb _ held) eqn:X.
      { apply existsb_exists in X as ([x e] & [-> ?]%D & X%Nat.eqb_eq). simpl in X. subst. lra. }
      split; [auto|]. rewrite (sum_eq _ (fun c => snd c - time r)); [piecewise|].
      intros [x e] [-> ?]%D. simpl. tests; subst; lra.
  - exists (time r - ends k). simpl in *. rewrite orb_false_r. split; [right; exists k; auto|].
    specialize (K (server r)). tests; piecewise.
Qed.

(** Of what is committed, the rest of the latest copy and of any one other is not paid yet. *)
Lemma unpaid m y : timed m -> y <> last h ->
  paid m + (ends (last h) - now h) + Rmax (ends y - now h) 0 <= committed m.
Proof.
  intros (C & O & Live & Timed) Other. unfold committed, remaining. rewrite C.
  set (others c := if (fst c =? last h)%nat then 0 else snd c - now h).
  assert (Nonneg : forall c, In c (timers m) -> 0 <= others c).
  { intros [x e] [_ ?]%Timed. unfold others. simpl. tests; lra. }
  rewrite (sum_change others _ _ (last h, ends (last h)) (sorted_nodup _ _ O));
    [|now apply Timed|intros [x e] [-> _]%Timed ?; unfold others; simpl; tests; congruence].
  unfold others at 2. simpl. rewrite Nat.eqb_refl. pose proof (sum_nonneg _ _ Nonneg).
  destruct (leb_spec (now h) (ends y)); [|piecewise].
  pose proof (term_le_sum _ _ (y, ends y) Nonneg ltac:(now apply Timed)) as Y.
  revert Y. unfold others at 1. simpl. tests; [easy|intros; piecewise].
Qed.
End Timers.

Lemma arrive_timed lam h ends ends' m r d : timed h ends m -> now h <= time r -> 0 <= d ->
  (forall x, ends' x = update ends (server r) (time r + d) x) ->
  timed (next h r) ends' (arrive lam m (advance (clock m) (time r) (timers m)) r d).
Proof.
  intros Timed T Long Ends. pose proof (waited h ends m (time r) Timed T) as W.
  destruct (advance _ _ _) as [c held]. destruct W as (_ & P & D).
  assert (Live : forall x e, In (x, e) held /\ time r <= e <-> e = ends x /\ time r <= e).
  { intros x e. destruct D as [[_ D]|(k & -> & M & _ & L)]; [rewrite D; tauto|].
    specialize (M x). split; [intros [[[= ? ?]|[]] ?]|intros []]; lra. }
  split; [easy|]. split; [|split]; cbn [arrive timers].
  - apply (set_timer_sorted (last h) (server r, _)); [now apply filter_sorted|].
    intros x [_ F]%filter_In. revert F. simpl. tests; congruence.
  - simpl. rewrite Ends, update_same. lra.
  - intros x e. rewrite set_timer_in, filter_In, andb_true_iff, leb_iff, negb_true_iff, Nat.eqb_neq.
    specialize (Live x e). rewrite Ends. simpl. unfold update. tests.
    + subst x. split; [intros [[= <-]|?]; [lra|tauto]|intros [-> _]; auto].
    + split; [intros [[= ? ?]|?]; [congruence|tauto]|tauto].
Qed.

(** * A run of a rule *)

Section Runs.
Context {S : Type} (lam : R) (p : rule S).
Hypotheses (Lam : 0 < lam) (Blank : keep p (blank p) = 0).

Definition ends_of h (f : @follower S) x := asked h x + keep p (state f x).

(** The follower has seen the history. A server with no request yet is blank. *)
Definition agrees h f := sane lam h /\ timed h (ends_of h f) (engine f) /\
  forall x, 0 <= asked h x /\ visited f x = Some (asked h x) \/
            asked h x = -2 * lam /\ visited f x = None /\ state f x = blank p.

Lemma follow_spec h f r : agrees h f -> now h <= time r -> exists special hit,
  let s := server r in let q := react p (state f s) (within r) hit (time r <=? asked h s + lam) in
  serving h (ends_of h f) r special hit /\ state (follow lam p f r) = update (state f) s q /\
  (0 <= keep p q -> agrees (next h r) (follow lam p f r)) /\
  committed (engine (follow lam p f r)) = committed (engine f) + special
    + (if hit then 0 else lam) + keep p q - Rmax (ends_of h f s - time r) 0.
Proof.
  intros (Sane & Timed & Seen) T. pose proof (proj1 Sane). unfold follow, reaction_to, held_at.
  replace (match visited f (server r) with Some t => _ | None => false end)
    with (time r <=? asked h (server r) + lam)
    by (destruct (Seen (server r)) as [[_ ->]|(-> & -> & _)]; [easy|tests; (easy || lra)]).
  set (hit := has_copy _ _). set (q := react _ _ _ _ _).
  destruct (arrive_spec lam h _ _ r (keep p q) Timed T) as (special & Serving & Cost).
  exists special, hit. cbv zeta. fold q. split; [exact Serving|]. split; [easy|].
  split; [|exact Cost]. intros Long. split; [now apply sane_next|]. split.
  - apply (arrive_timed lam h _ _ _ r _ Timed T Long). intros x. unfold ends_of. simpl.
    unfold update, put. now tests.
  - intros x. simpl. unfold update, put. tests; [left; split; [lra|easy]|apply Seen].
Qed.

Lemma agrees_outset w0 : 0 <= keep p (first_state p w0) -> agrees (start lam w0) (outset p w0).
Proof.
  intros Long. unfold outset, first_timer. split; [now apply sane_start|]. split.
  - do 2 (split; [easy|]). split; [unfold ends_of; cbn; lra|].
    intros [|x] e; unfold ends_of; cbn; split.
    + intros [[= <-]|[]]. lra.
    + intros [-> _]. left. f_equal. lra.
    + intros [[=]|[]].
    + intros [-> ?]. lra.
  - intros [|x]; cbn; [left; split; [lra|easy]|auto].
Qed.

(** On one server the rule pays for one copy, as every schedule does. *)
Lemma alone_is_optimal rs :
  forall h (f : @follower S) e, (forall r, In r rs -> server r = last h) ->
  sane lam h -> ordered (now h) rs -> clock (engine f) = now h ->
    timers (engine f) = [(last h, e)] ->
  paid (engine (fold_left (follow lam p) rs f)) <= paid (engine f) + shares lam h rs.
Proof.
  induction rs as [|r rs IH]; cbn [fold_left shares]; intros h f e All Sane O C Q; [lra|].
  destruct O as [T O]. pose proof (All r (or_introl eq_refl)) as Same.
  eapply Rle_trans;
    [eapply (IH (next h r)); [|now apply sane_next|easy|unfold follow; now rewrite Q|]|].
  - intros x I. simpl. rewrite Same. apply All. now right.
  - unfold follow. rewrite Q. cbn [advance engine arrive timers filter fst].
    rewrite <- Same, Nat.eqb_refl. reflexivity.
  - unfold follow. rewrite Q. cbn. unfold transfer, share, charge. cbn.
    rewrite Same, Nat.eqb_refl, C, (proj1 (proj2 Sane)). cbn. piecewise.
Qed.

(** What a model proves: the bound on every instance, or on those with correct predictions. *)
Definition bounded (truthful : bool) c := forall w0 rs s,
  ordered 0 rs -> (truthful = true -> correct lam (r0 w0 :: rs)) -> feasible rs s ->
  horizon_cost lam p w0 rs <= c * schedule_cost lam s.
End Runs.
