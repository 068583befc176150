(** The schedule of `balanced` is feasible and made online, and its cost adds up step by step.

    Nothing here depends on how long a copy stays, nor on the predictions. *)
From Replicheck Require Export algorithms.History balanced.Curve.
From Replicheck Require Theorems.

Lemma is_keeper_iff m x : is_keeper m x = true <-> In x (keepers m).
Proof.
  unfold is_keeper. rewrite existsb_exists. setoid_rewrite Nat.eqb_eq.
  split; [now intros (? & ? & ->)|eauto].
Qed.

Lemma one_is_last (f : nat -> R) l : l <> [] -> exists x, In x l /\
  forall y, In y l -> if (y <=? x)%nat then f y <= f x else f y < f x.
Proof.
  induction l as [|a [|b l] IH]; [easy|..]; intros _.
  - exists a. split; [now left|]. intros ? [<-|[]]. rewrite Nat.leb_refl. lra.
  - destruct IH as (x & I & Last); [easy|]. remember (b :: l) as rest. clear Heqrest.
    assert (Either : (if (a <=? x)%nat then f a <= f x else f a < f x) \/
                     (if (a <=? x)%nat then f x < f a else f x <= f a)) by (destruct Nat.leb; lra).
    destruct Either as [Before|After].
    + exists x. split; [now right|]. intros y [<-|J%Last]; easy.
    + exists a. split; [now left|]. intros y [<-|J%Last]; [rewrite Nat.leb_refl; lra|].
      destruct (Nat.leb_spec y a), (Nat.leb_spec y x), (Nat.leb_spec a x); (lra || lia).
Qed.

Section Plan.
Variable lam : R.
Hypothesis Lam : 0 < lam.
Notation react := (react lam).
Notation lasts := (lasts lam).
Notation expiry := (expiry lam).
Notation kept_until := (kept_until lam).
Notation transfers := (transfers lam).

(** * Who has a copy *)

Lemma lasts_iff m t x :
  lasts m t x = true <-> In x (keepers m) /\ (t <= expiry m x \/ fires_last lam m x = true).
Proof.
  unfold BalancedSpec.lasts. now rewrite andb_true_iff, orb_true_iff, is_keeper_iff, leb_iff.
Qed.

Lemma last_outlasts m x y : fires_last lam m x = true -> In y (keepers m) ->
  expiry m y <= expiry m x.
Proof.
  unfold fires_last. rewrite forallb_forall. intros Last I%Last. revert I.
  destruct Nat.leb; tests; (easy || lra).
Qed.

Lemma last_is_unique m x y : In x (keepers m) -> In y (keepers m) ->
  fires_last lam m x = true -> fires_last lam m y = true -> x = y.
Proof.
  unfold fires_last. rewrite !forallb_forall. intros I J X Y. generalize (X _ J) (Y _ I).
  destruct (Nat.leb_spec y x), (Nat.leb_spec x y); tests; (easy || lia || lra).
Qed.

Lemma one_fires_last m : keepers m <> [] -> exists x, In x (keepers m) /\ fires_last lam m x = true.
Proof.
  intros (x & I & Last)%(one_is_last (expiry m)). exists x. split; [easy|].
  apply forallb_forall. intros y J%Last. destruct Nat.leb; tests; (easy || lra).
Qed.

Lemma one_lasts m : keepers m <> [] -> exists x, forall t, lasts m t x = true.
Proof. intros (x & ? & ?)%one_fires_last. exists x. intros t. apply lasts_iff. auto. Qed.

Definition stays_on m r x := x <> server r /\ lasts m (time r) x = true /\
  0 <= time_left lam (alarmed (react m r)) (notes_after lam m r x) (time r).

Lemma keepers_after m r x : In x (keepers (react m r)) <-> stays_on m r x \/ x = server r /\
  (alarmed (react m r) = true \/ within r = true \/ forall y, ~ stays_on m r y).
Proof.
  cbn [keepers BalancedSpec.react alarmed]. set (others := filter _ _).
  assert (Others : forall y, In y others <-> stays_on m r y).
  { intros y. unfold others, stays_on.
    rewrite filter_In, !andb_true_iff, negb_true_iff, Nat.eqb_neq, leb_iff, lasts_iff. cbn. tauto. }
  setoid_rewrite <- Others. clear Others.
  assert (None : (length others =? 0)%nat = true <-> forall y, ~ In y others).
  { destruct others as [|y l]; [cbn; tauto|]. split; [easy|]. intros None. destruct (None y).
    now left. }
  rewrite <- None. destruct (alarmed m || _), (within r), (length others =? 0)%nat;
    cbn; intuition congruence.
Qed.

Lemma own_note m r : notes_after lam m r (server r) = Note (time r) (within r) 0.
Proof. unfold notes_after. now rewrite Nat.eqb_refl. Qed.

Definition well_formed m := keepers m <> [] /\
  forall x, In x (keepers m) -> latest_time m <= expiry m x.

Lemma fresh_time_left alarm t w : 0 <= time_left lam alarm (Note t w 0) t.
Proof.
  unfold time_left, age, alarmed_duration. cbn. destruct alarm, w; try lra.
  replace (Rmin (t - t) lam - 0) with 0 by piecewise. rewrite limit_at_zero; lra.
Qed.

Lemma react_well_formed m r : well_formed (react m r).
Proof.
  split.
  - cbn. now destruct filter; [rewrite orb_true_r|destruct orb].
  - intros x I%keepers_after. unfold BalancedSpec.expiry.
    cbn [latest_time notes BalancedSpec.react].
    destruct I as [(_ & _ & ?)|[-> _]]; [lra|]. rewrite own_note.
    pose proof (fresh_time_left (alarmed (react m r)) (time r) (within r)). lra.
Qed.

Lemma r0_well_formed w0 : well_formed (after_r0 lam w0).
Proof.
  split; [easy|]. intros ? [<-|[]]. pose proof (fresh_time_left false 0 w0).
  unfold BalancedSpec.expiry. cbn - [time_left]. lra.
Qed.
Hint Resolve react_well_formed r0_well_formed : core.

(** * When a copy is dropped *)

Lemma kept_later rs : forall m x, well_formed m -> ordered (latest_time m) rs ->
  latest_time m <= kept_until m x rs.
Proof.
  induction rs as [|r rs IH]; intros m x Formed; cbn [BalancedSpec.kept_until]; [lra|].
  intros [T O]. destruct lasts; [now apply (Rle_trans _ _ _ T), (IH (react m r))|].
  destruct is_keeper eqn:I; [now apply Formed, is_keeper_iff|lra].
Qed.

Lemma kept_by_none m x rs : ~ In x (keepers m) -> kept_until m x rs = latest_time m.
Proof.
  rewrite <- is_keeper_iff, not_true_iff_false. intros None.
  destruct rs; cbn; [easy|]. unfold BalancedSpec.lasts. now rewrite None.
Qed.

Lemma transfers_come_later rs : forall m t k, ordered t rs -> In k (transfers m rs) ->
  t <= since k <= until k.
Proof.
  induction rs as [|r rs IH]; intros m t k; [easy|]. intros [T O]. cbn [BalancedSpec.transfers].
  specialize (IH (react m r) _ k O). destruct lasts; [intros ?%IH|intros [<-|?%IH]]; try lra.
  split; [easy|]. now apply (kept_later rs (react m r)).
Qed.

(** * Where the copies are *)

(** Server [x] has a copy at [t]: one that [m] keeps, or one that is fetched later. *)
Definition present m rs x t := In x (keepers m) /\ t <= kept_until m x rs \/
  exists k, In k (transfers m rs) /\ site k = x /\ alive k t.

Lemma present_split m r rs x t : ordered (time r) rs ->
  present m (r :: rs) x t <->
  t <= time r /\ lasts m t x = true \/ t = time r /\ x = server r \/
  time r <= t /\ present (react m r) rs x t.
Proof.
  intros O. unfold present. cbn [BalancedSpec.kept_until BalancedSpec.transfers].
  pose proof (kept_later rs (react m r) x (react_well_formed m r) O) as Later.
  assert (Gone : time r < t -> t <= kept_until (react m r) x rs -> In x (keepers (react m r))).
  { destruct (in_dec Nat.eq_dec x (keepers (react m r))); [easy|].
    rewrite kept_by_none by easy. cbn. lra. }
  cbn [latest_time BalancedSpec.react] in Later. split.
  - intros [[I Kept]|(k & I & Here & Alive)].
    + destruct (lasts m (time r) x) eqn:Lasts.
      * destruct (leb_spec t (time r)); [left|right; right; split; [lra|auto]].
        rewrite lasts_iff in *. intuition lra.
      * rewrite (proj2 (is_keeper_iff m x) I) in Kept. left.
        rewrite <- not_true_iff_false, lasts_iff in *. split; [|auto].
        destruct (leb_spec (time r) (expiry m x)); [tauto|lra].
    + right. assert (Old : In k (transfers (react m r) rs) -> time r <= t).
      { intros ?%(transfers_come_later _ _ _ _ O). destruct Alive. lra. }
      destruct (lasts m (time r) (server r)); [|destruct I as [<-|I]]; eauto 8.
      destruct Alive as [[Begun|Begun] Kept]; cbn [site since until] in *; subst; auto.
      right. split; [lra|auto].
  - assert (Own : x = server r -> time r <= t <= kept_until (react m r) x rs ->
                  present m (r :: rs) x t).
    { intros -> Alive. unfold present. cbn [BalancedSpec.kept_until BalancedSpec.transfers].
      destruct (lasts m (time r) (server r)) eqn:Lasts; [left; now apply lasts_iff in Lasts|].
      right. eexists. now split; [left|]. }
    intros [[T [I Lasts]%lasts_iff]|[[-> Here]|[T [[I Kept]|(k & I & Alive)]]]].
    + left. split; [easy|]. rewrite (proj2 (is_keeper_iff m x) I).
      destruct (lasts m (time r) x) eqn:Gone'; [lra|].
      rewrite <- not_true_iff_false, lasts_iff in Gone'. tauto.
    + apply Own; (easy || lra).
    + apply keepers_after in I as [(_ & Lasts & _)|[Here _]]; [|now apply Own].
      left. rewrite Lasts. now apply lasts_iff in Lasts.
    + right. exists k. destruct (lasts m (time r) (server r)); simpl; auto.
Qed.

Lemma requests_are_served rs : forall m u n, well_formed m -> ordered u rs -> In n rs ->
  present m rs (server n) (time n) /\ forall t, t <= time n -> exists x, present m rs x t.
Proof.
  induction rs as [|r rs IH]; intros m u n Formed; [easy|]. intros [_ O] I.
  specialize (IH (react m r) _ n (react_well_formed m r) O).
  setoid_rewrite (present_split _ _ _ _ _ O).
  split.
  - destruct I as [<-|I]; [auto|]. right; right. split; [now apply (ordered_later rs)|now apply IH].
  - intros t T. destruct (leb_spec t (time r)).
    + destruct (one_lasts m (proj1 Formed)) as [x Lasts]. exists x. auto.
    + destruct I as [<-|[_ Cover]%IH]; [lra|]. destruct (Cover t T) as [x Present].
      exists x. right; right. split; [lra|easy].
Qed.

Lemma holds_iff w0 rs x t : ordered 0 rs ->
  holds (balanced lam w0 rs) x t <-> 0 <= t /\ present (after_r0 lam w0) rs x t.
Proof.
  intros O. split.
  - intros (k & [<-|I] & Here & Alive).
    + split; [apply Alive|left]. subst. split; [now left|apply Alive].
    + split; [|right; eauto]. destruct Alive. apply (transfers_come_later _ _ 0) in I; [lra|easy].
  - intros [T [[[<-|[]] Kept]|(k & I & Alive)]].
    + eexists. now split; [left|].
    + exists k. now split; [right|].
Qed.

Lemma balanced_feasible w0 rs : ordered 0 rs -> feasible rs (balanced lam w0 rs).
Proof.
  intros O. split; [|split].
  - intros k [<-|I]; [|now apply (transfers_come_later rs (after_r0 lam w0))].
    split; [apply Rle_refl|]. now apply (kept_later rs (after_r0 lam w0)).
  - intros r I. apply holds_iff; [easy|]. split; [now apply (ordered_later rs)|].
    now apply (requests_are_served _ _ 0).
  - intros r t I [T0 T].
    destruct (requests_are_served rs _ 0 r (r0_well_formed w0) O I) as [_ Cover].
    destruct (Cover t T) as [x Present].
    destruct (proj2 (holds_iff w0 rs x t O)) as (k & ? & _ & ?); eauto.
Qed.

Lemma future_is_unseen r later r' later' x t : t < time r -> t < time r' ->
  forall past m u, ordered u (past ++ r :: later) -> ordered u (past ++ r' :: later') ->
  present m (past ++ r :: later) x t -> present m (past ++ r' :: later') x t.
Proof.
  intros Early Early'. induction past as [|p past IH]; cbn [app]; intros m u [_ O] [_ O'];
    rewrite !present_split by easy.
  - intros [[_ ?]|[[]|[]]]; [left; split|..]; (easy || lra).
  - specialize (IH (react m p) _ O O'). tauto.
Qed.

Lemma balanced_always_online : always_online (balanced lam).
Proof.
  split; [apply balanced_feasible|]. intros w0 past r later r' later' x t O O' Early Early'.
  rewrite !holds_iff by easy. intros [T Present]. split; [easy|]. revert Present.
  now apply future_is_unseen with (u := 0).
Qed.

(** * The cost *)

Variable servers : list nat.
Hypothesis Distinct : NoDup servers.

(** What server [x] stores from the latest request until [t]. *)
Definition stored m t x :=
  if lasts m t x then t - latest_time m
  else if is_keeper m x then expiry m x - latest_time m else 0.
Definition missed m r := if lasts m (time r) (server r) then 0 else lam.

Fixpoint cost m rs :=
  match rs with
  | [] => 0
  | r :: later => sum (stored m (time r)) servers + missed m r + cost (react m r) later
  end.

Lemma copies_cost rs : forall m, (forall r, In r rs -> In (server r) servers) ->
  sum (fun x => kept_until m x rs - latest_time m) servers
  + sum (fun k => lam + (until k - since k)) (transfers m rs) = cost m rs.
Proof.
  induction rs as [|r rs IH]; intros m Among; [simpl; rewrite sum_zero; intros; lra|].
  cbn [cost]. rewrite <- IH by (simpl in Among; auto). cbn [latest_time BalancedSpec.react].
  rewrite (sum_change (fun x => stored m (time r) x + (kept_until (react m r) x rs - time r))
             _ _ (server r) Distinct (Among r (or_introl eq_refl))), sum_add.
  - unfold stored at 2, missed. cbn [BalancedSpec.kept_until BalancedSpec.transfers].
    destruct lasts; [|rewrite sum_cons; destruct is_keeper]; cbn [since until]; lra.
  - intros x _ Other. unfold stored. cbn [BalancedSpec.kept_until].
    destruct lasts eqn:Lasts; [lra|]. rewrite (kept_by_none (react m r)).
    + destruct is_keeper; cbn [latest_time BalancedSpec.react]; lra.
    + intros [(_ & ? & _)|[]]%keepers_after; congruence.
Qed.

Lemma balanced_cost w0 rs : In 0%nat servers -> (forall r, In r rs -> In (server r) servers) ->
  schedule_cost lam (balanced lam w0 rs) = cost (after_r0 lam w0) rs.
Proof.
  intros Zero Among. rewrite <- copies_cost, (sum_single _ _ _ Distinct Zero); [..|easy].
  - unfold schedule_cost, balanced. cbn [first_until fetched latest_time after_r0]. lra.
  - intros x Other. rewrite kept_by_none; [lra|]. intros [|[]]. congruence.
Qed.
End Plan.

Theorem balanced_online : Theorems.balanced_online.
Proof.
  intros lam Lam. destruct (balanced_always_online lam Lam) as [Feasible Unseen].
  assert (Ordered : forall rs t, on_two_servers t rs -> ordered t rs)
    by (induction rs; simpl; intuition).
  split; split; eauto.
Qed.
