(** The robustness of `balanced`, against any feasible schedule.

    The proof does not use the anchor's timer, only that there is at most one anchor. *)
From Replicheck Require Import bounds.Spending balanced.Plan balanced.Liabilities.
From Replicheck Require Theorems.

Lemma sum_scale {A} k (f : A -> R) l : sum (fun a => k * f a) l = k * sum f l.
Proof. induction l; simpl; lra. Qed.

Lemma sum_at l x v : NoDup l -> In x l -> sum (fun y => if (y =? x)%nat then v else 0) l = v.
Proof. intros N I. rewrite (sum_single _ _ x N I); intros; now tests. Qed.

Lemma growth_by_server total s l a b : NoDup l -> (forall k, In k (copies s) -> In (site k) l) ->
  sum (fun x => growth total (at_server x s) a b) l = growth total (copies s) a b.
Proof.
  intros N. unfold at_server.
  induction (copies s) as [|k ks IH]; intros Among; [now apply sum_zero|].
  rewrite growth_cons, <- IH, <- (sum_at l (site k) (total b k - total a k)), <- sum_add
    by (simpl in Among; auto).
  apply sum_eq. intros x _. cbn [filter]. tests; rewrite ?growth_cons; (congruence || lra).
Qed.

Section Robustness.
Variables (lam : R) (servers : list nat) (plan : schedule).
Hypotheses (Lam : 0 < lam) (Distinct : NoDup servers).
Hypothesis Sites : forall k, In k (copies plan) -> In (site k) servers.
Notation busy m x := (said_within (notes m x)).
Notation had := (is_held plan).
Notation stores x := (stored_in (at_server x plan)).
Notation fetches x := (fetched_in lam (at_server x plan)).

(** * The offline schedule *)

Lemma spent_by_server a b :
  spent lam plan a b = sum (fun x => stores x a b) servers + sum (fun x => fetches x a b) servers.
Proof. unfold spent. now rewrite !growth_by_server. Qed.

Lemma has_outlay x a b : a <= b ->
  outlay lam (had x a) (had x b) (b - a) (stores x a b) (fetches x a b).
Proof.
  intros Later. assert (Price : 0 <= lam) by lra. split; [lra|].
  split; [|split]; auto using growth_nonnegative, stored_never_falls, fetched_never_falls.
  rewrite !is_held_iff. now apply stored_or_fetched.
Qed.

Definition covers t := forall u, 0 <= u <= t -> exists k, In k (copies plan) /\ alive k u.

Lemma time_is_paid a b : 0 <= a <= b -> covers b -> b - a <= sum (fun x => stores x a b) servers.
Proof.
  intros ? Cover. rewrite growth_by_server by easy. apply cover_is_paid; [easy|]. intros.
  apply Cover. lra.
Qed.

(** * The invariant *)

Definition elapsed m x t := t - noted_at (notes m x).
Definition liability m t x :=
  if alarmed m then after_alarm lam (had x t) (is_keeper m x) (elapsed m x t)
  else before_alarm lam (had x t) (busy m x) (elapsed m x t).
Definition potential m t := sum (liability m t) servers.
Definition saved m t x := if alarmed m then 0 else saving lam (had x t) (busy m x) (elapsed m x t).

Record sound m : Prop := {
  formed : well_formed lam m;
  begun : 0 <= latest_time m;
  listed : incl (keepers m) servers;
  past : forall x, 0 <= elapsed m x (latest_time m);
  newest : exists n, In n servers /\ had n (latest_time m) = true /\
    elapsed m n (latest_time m) = 0 /\ (alarmed m = true -> In n (keepers m));
  busy_keeps : alarmed m = false -> forall x, busy m x = true -> In x (keepers m);
  one_anchor : alarmed m = false -> forall x y, In x (keepers m) -> In y (keepers m) ->
    busy m x = false -> busy m y = false -> x = y }.

(** [balance] is what has been saved up so far. Each copy of the policy makes up for any debt. *)
Definition solvent m (balance : R) :=
  forall x, In x (keepers m) -> 0 <= balance + saved m (latest_time m) x.

Lemma saved_range m t x : sound m -> latest_time m <= t -> 0 <= saved m t x <= lam.
Proof.
  intros Sound ?. pose proof (past _ Sound x). unfold saved, elapsed in *.
  destruct (alarmed m); [|apply saving_range]; lra.
Qed.

Lemma debt_is_bounded m balance : sound m -> solvent m balance ->
  (if alarmed m then 0 else - lam) <= balance.
Proof.
  intros Sound Solvent. destruct (one_lasts lam m (proj1 (formed _ Sound))) as [x Lasts].
  specialize (Lasts 0). apply lasts_iff in Lasts as [I%Solvent _].
  pose proof (saved_range m _ x Sound (Rle_refl _)). unfold saved in *. destruct (alarmed m); lra.
Qed.

(** * A pause *)
Section Pause.
Variables (m : memory) (t balance : R).
Hypotheses (Sound : sound m) (Solvent : solvent m balance).
Hypotheses (Later : latest_time m <= t) (Cover : covers t).
Notation t0 := (latest_time m).
Notation on_time x := (if is_keeper m x then Rmin (t - t0) (expiry lam m x - t0) else 0).

Definition earned :=
  ratio * spent lam plan t0 t - sum (stored lam m t) servers - (potential m t - potential m t0).

Lemma elapsed_later x : elapsed m x t = elapsed m x t0 + (t - t0).
Proof. unfold elapsed. lra. Qed.

(** Only the last copy outlasts its timer. *)
Lemma storage_is_timely z : In z (keepers m) ->
  sum (stored lam m t) servers <= sum (fun x => on_time x) servers + (t - t0 - on_time z).
Proof.
  intros Z. destruct (one_fires_last lam m (proj1 (formed _ Sound))) as (l & I & Last).
  pose proof (last_outlasts _ _ _ _ Last Z). rewrite (proj2 (is_keeper_iff _ _) Z).
  rewrite <- (sum_at servers l (t - t0 - _) Distinct (listed _ Sound l I)), <- sum_add.
  apply sum_le. intros x _. unfold stored, lasts.
  destruct (is_keeper m x) eqn:X; [|cbn; tests; piecewise].
  apply is_keeper_iff in X. destruct (fires_last lam m x) eqn:Too; [|cbn; tests; piecewise].
  rewrite (last_is_unique lam m x l), orb_true_r, Nat.eqb_refl by easy. cbn. piecewise.
Qed.

Lemma alarmed_earns : alarmed m = true -> 0 <= earned.
Proof.
  intros Alarm. destruct (newest _ Sound) as (n & _ & _ & Fresh & N). specialize (N Alarm).
  assert (Expiry : forall x, expiry lam m x - t0 = d * lam - elapsed m x t0).
  { intros x. unfold expiry, time_left, elapsed, alarmed_duration. rewrite Alarm. lra. }
  pose proof (storage_is_timely n N) as Storage.
  rewrite (proj2 (is_keeper_iff _ _) N), Expiry in Storage.
  assert (exists u, t0 <= u <= t /\ (t - u = 0 \/ u - t0 = d * lam) /\ u - t0 <= d * lam)
    as (u & [U U'] & Ends & ?)
    by (exists (Rmin t (t0 + d * lam)); piecewise).
  pose proof (time_is_paid u t ltac:(pose proof (begun _ Sound); lra) Cover).
  assert (Each : sum (fun x => on_time x + stores x u t + liability m t x) servers
    <= sum (fun x => liability m t0 x + ratio *
      (stores x t0 u + fetches x t0 u + stores x u t + fetches x u t)) servers).
  { apply sum_le. intros x _. unfold liability. rewrite Alarm, Expiry.
    replace (elapsed m x t) with (elapsed m x t0 + (u - t0) + (t - u)) by (unfold elapsed; lra).
    replace (t - t0) with (u - t0 + (t - u)) by lra.
    apply alarmed_pause with (between := had x u); auto using has_outlay, past.
    intros ?%is_keeper_iff%(formed _ Sound). specialize (Expiry x). lra. }
  rewrite !sum_add, sum_scale, !sum_add in Each. unfold earned, potential.
  rewrite (spent_splits _ _ t0 u t), !spent_by_server.
  change (sum (fun x => liability m ?t x)) with (sum (liability m t)) in Each.
  set (timely := sum (fun x => on_time x) servers) in *. clearbody timely. piecewise.
Qed.

Section Trusting.
Hypothesis Silent : alarmed m = false.
Notation promise x := (promised_storage lam (busy m x) (elapsed m x t0) (t - t0)).
Definition left_over x :=
  spare lam (had x t0) (had x t) (busy m x) (elapsed m x t0) (t - t0) (stores x t0 t)
    (fetches x t0 t).

Lemma busy_expiry x : busy m x = true ->
  is_keeper m x = true /\ expiry lam m x - t0 = lam - elapsed m x t0 /\ elapsed m x t0 <= lam.
Proof.
  intros Busy. pose proof (busy_keeps _ Sound Silent x Busy) as I.
  split; [now apply is_keeper_iff|].
  apply (formed _ Sound) in I. unfold expiry, time_left, elapsed in *. rewrite Silent, Busy in *.
  lra.
Qed.

Lemma timely_is_promised x : ~ (In x (keepers m) /\ busy m x = false) -> on_time x = promise x.
Proof.
  intros None. destruct (busy m x) eqn:Busy; [now destruct (busy_expiry x Busy) as (-> & -> & _)|].
  destruct (is_keeper m x) eqn:I; [apply is_keeper_iff in I; tauto|easy].
Qed.

Lemma earned_adds_up :
  earned = (ratio - 1) * sum (fun x => stores x t0 t) servers + sum left_over servers
  - (sum (stored lam m t) servers - sum (fun x => promise x) servers).
Proof.
  assert (Each : sum (fun x => left_over x + promise x + liability m t x) servers
    = sum (fun x => stores x t0 t + ratio * fetches x t0 t + liability m t0 x) servers).
  { apply sum_eq. intros x _. unfold left_over, spare, liability. rewrite Silent, elapsed_later.
    lra. }
  rewrite !sum_add, sum_scale in Each. unfold earned, potential. rewrite spent_by_server.
  change (sum (fun x => liability m ?t x)) with (sum (liability m t)) in Each.
  change (sum (fun x => left_over x)) with (sum left_over) in Each. lra.
Qed.

Lemma left_over_sum x : In x (keepers m) -> 0 <= left_over x <= sum left_over servers.
Proof.
  assert (forall y, 0 <= left_over y) by (intros; apply spare_nonneg; auto using past, has_outlay).
  intros I. split; [easy|]. now apply term_le_sum, Sound.
Qed.

Lemma trusting_earns z : In z (keepers m) -> 0 <= balance + earned + saved m t z.
Proof.
  intros Z. pose proof (Solvent z Z) as Debt. pose proof (left_over_sum z Z).
  pose proof (time_is_paid t0 t (conj (begun _ Sound) Later) Cover).
  pose proof (saved_range m t z Sound Later).
  pose proof (saving_is_repaid lam Lam _ _ (busy m z) _ _ _ _ (past _ Sound z)
    (fun Busy => proj2 (proj2 (busy_expiry z Busy))) (has_outlay z t0 t Later)) as Repaid.
  fold (left_over z) in Repaid. rewrite <- elapsed_later in Repaid.
  pose proof (Rmin_l (stores z t0 t) (promise z)). pose proof (Rmin_r (stores z t0 t) (promise z)).
  rewrite earned_adds_up. destruct (find (fun x => negb (busy m x)) (keepers m)) as [a|] eqn:Found.
  - apply find_some in Found as [A Idle%negb_true_iff].
    pose proof (storage_is_timely a A) as Storage.
    rewrite (sum_change (fun x => promise x) (fun x => on_time x) _ a Distinct (listed _ Sound a A))
      in Storage.
    2: { intros x _ Other. apply timely_is_promised. intros [].
    now apply Other, (one_anchor _ Sound). }
    rewrite Idle in Storage. cbn [promised_storage] in Storage.
    pose proof (left_over_sum a A). pose proof (Solvent a A) as Debt'.
    pose proof (debt_is_bounded _ _ Sound Solvent) as Bounded.
    unfold saved, left_over in *. rewrite Silent, Idle in *.
    destruct (Nat.eq_dec z a) as [->|Other].
    { rewrite Idle in *. cbn [promised_storage] in *. lra. }
    destruct (anchor_is_paid lam Lam _ _ _ _ _ _ (past _ Sound a) (has_outlay a t0 t Later))
      as [|[|]]; try lra.
    pose proof (growth_of_any_two _ _ _ stored_never_falls Later plan z a Other) as Two.
    rewrite <- (growth_by_server _ _ servers) in Two by easy.
    pose proof (growth_nonnegative _ _ _ stored_never_falls Later (at_server z plan)). lra.
  - assert (None : forall x, on_time x = promise x).
    { intros x. apply timely_is_promised. intros [I%(find_none _ _ Found) Idle].
      now rewrite Idle in I. }
    pose proof (storage_is_timely z Z) as Storage.
    rewrite None, (sum_eq _ _ _ (fun x _ => None x)) in Storage.
    unfold saved in *. rewrite Silent in *. lra.
Qed.
End Trusting.

Lemma pause_is_solvent z : In z (keepers m) -> 0 <= balance + earned + saved m t z.
Proof.
  intros Z. pose proof (Solvent z Z) as Debt. pose proof alarmed_earns as Earns.
  pose proof (fun Silent => trusting_earns Silent z Z) as Trusting. unfold saved in *.
  destruct (alarmed m); [specialize (Earns eq_refl); lra|auto].
Qed.
End Pause.

(** * A request *)
Section Request.
Variables (m : memory) (r : request).
Hypotheses (Sound : sound m) (Later : latest_time m <= time r).
Hypotheses (Listed : In (server r) servers) (Served : had (server r) (time r) = true).
Notation m' := (react lam m r).
Notation j := (server r).
Notation t := (time r).

Lemma own_after : elapsed m' j t = 0 /\ busy m' j = within r.
Proof. unfold elapsed. cbn [notes react]. rewrite own_note. split; [cbn; lra|easy]. Qed.

Lemma other_after x : x <> j -> elapsed m' x t = elapsed m x t /\ busy m' x = busy m x.
Proof. intros Other%Nat.eqb_neq. unfold elapsed. cbn. unfold notes_after. now rewrite Other. Qed.

Lemma elapsed_nonneg x : 0 <= elapsed m x t.
Proof. pose proof (past _ Sound x). unfold elapsed in *. lra. Qed.

Lemma not_misled : alarmed m' = false ->
  alarmed m = false /\ (busy m j = false -> lam < elapsed m j t) /\
  forall x, busy m x = true -> elapsed m x t <= lam /\ lasts lam m t x = true.
Proof.
  cbn [alarmed react]. unfold is_misled, elapsed.
  intros [Silent [Own Others]%orb_false_iff]%orb_false_iff.
  split; [easy|]. split; [intros Idle; revert Own; rewrite Idle; cbn; tests; (easy || lra)|].
  intros x Busy. pose proof (busy_keeps _ Sound Silent x Busy) as I.
  destruct (leb_spec t (noted_at (notes m x) + lam)).
  - split; [lra|]. apply lasts_iff. split; [easy|left]. unfold expiry, time_left.
    rewrite Silent, Busy. lra.
  - apply not_true_iff_false in Others. destruct Others. apply existsb_exists. exists x.
    rewrite Busy. split; [easy|]. tests; (easy || lra).
Qed.

Lemma still_sound : sound m'.
Proof.
  destruct own_after as [Fresh Said]. split; cbn [latest_time react].
  - now apply react_well_formed.
  - pose proof (begun _ Sound). lra.
  - intros x [(_ & [I _]%lasts_iff & _)|[-> _]]%keepers_after; [now apply Sound|easy].
  - intros x. destruct (Nat.eq_dec x j) as [->|[-> _]%other_after]; [lra|apply elapsed_nonneg].
  - exists j. do 3 (split; [easy|]). intros ?. apply keepers_after. auto.
  - intros Silent x. rewrite keepers_after.
    destruct (Nat.eq_dec x j) as [->|Other]; [rewrite Said; auto|].
    intros Busy. left. split; [easy|]. destruct (other_after x Other) as [Elapsed Same].
    destruct (not_misled Silent) as (_ & _ & Timely), (Timely x); [congruence|]. split; [easy|].
    unfold time_left. change (notes_after lam m r) with (notes m'). rewrite Silent, Busy.
    unfold elapsed in *. lra.
  - intros Silent x y. rewrite !keepers_after, Silent. destruct (not_misled Silent) as [Before _].
    intros [X|[-> X]] [Y|[-> Y]] Idle Idle'; try easy.
    + destruct X as ([_ X]%other_after & [? _]%lasts_iff & _),
        Y as ([_ Y]%other_after & [? _]%lasts_iff & _).
      apply (one_anchor _ Sound); congruence.
    + destruct Y as [|[|None]]; [easy|congruence|now apply None in X].
    + destruct X as [|[|None]]; [easy|congruence|now apply None in Y].
Qed.

Lemma alarmed_keepers x : alarmed m' = true ->
  is_keeper m' x = (x =? j)%nat || lasts lam m t x && (elapsed m x t <=? d * lam).
Proof.
  intros Alarm. apply eq_true_iff_eq. rewrite is_keeper_iff, keepers_after. unfold stays_on.
  rewrite Alarm. destruct (Nat.eqb_spec x j) as [|Other]; [cbn; tauto|].
  destruct (other_after x Other) as [<- _]. unfold time_left, elapsed, alarmed_duration.
  cbn [orb notes react]. rewrite andb_true_iff, leb_iff. intuition lra.
Qed.

Definition freed x :=
  liability m t x - liability m' t x - if (x =? j)%nat then missed lam m r else 0.

Lemma trusting_frees x : alarmed m' = false -> 0 <= freed x.
Proof.
  intros Silent. destruct (not_misled Silent) as (Before & Ripe & Timely).
  unfold freed, liability, missed. rewrite Silent, Before.
  destruct (Nat.eqb_spec x j) as [->|[-> ->]%other_after]; [|lra].
  destruct own_after as [-> _]. rewrite Served. unfold before_alarm. specialize (Timely j).
  destruct (busy m j);
    [destruct (Timely eq_refl) as [_ ->]|specialize (Ripe eq_refl); destruct lasts];
    destruct (busy m' j); piecewise.
Qed.

Lemma alarm_frees x : alarmed m' = true -> (if lasts lam m t x then saved m t x else 0) <= freed x.
Proof.
  intros Alarm. pose proof (saved_range m t x Sound Later) as Range.
  pose proof (elapsed_nonneg x) as Age.
  unfold freed, liability, missed. rewrite Alarm, alarmed_keepers by easy.
  assert (Lasts : alarmed m = true -> lasts lam m t x = is_keeper m x \/
                  lasts lam m t x = false /\ d * lam < elapsed m x t).
  { intros Before. unfold lasts, expiry, time_left, elapsed, alarmed_duration. rewrite Before.
    destruct (is_keeper m x), fires_last; tests; auto. right. split; [easy|lra]. }
  unfold saved in *. destruct (Nat.eqb_spec x j) as [->|[-> _]%other_after]; cbn [orb].
  - destruct own_after as [-> _]. rewrite Served in *. unfold after_alarm, before_alarm.
    destruct (alarmed m).
    + destruct (Lasts eq_refl) as [->|[-> ?]], (is_keeper m j); piecewise.
    + destruct lasts, (busy m j); piecewise.
  - destruct (alarmed m);
      [|pose proof (alarm_saves lam Lam (had x t) (busy m x) (lasts lam m t x) _ Age); lra].
    unfold after_alarm. destruct (Lasts eq_refl) as [->|[-> ?]], (is_keeper m x), (had x t);
      cbn [andb]; tests; piecewise.
Qed.

Lemma request_is_solvent balance : (forall z, In z (keepers m) -> 0 <= balance + saved m t z) ->
  solvent m' (balance + (potential m t - potential m' t - missed lam m r)).
Proof.
  intros Solvent x I. cbn [latest_time react].
  replace (potential m t - _ - _) with (sum freed servers).
  2: { unfold potential. rewrite (sum_eq (liability m t)
         (fun y => freed y + liability m' t y + if (y =? j)%nat then missed lam m r else 0)),
           !sum_add, sum_at;
       [|easy..|intros; unfold freed; lra].
       change (sum (fun y => freed y)) with (sum freed).
       change (sum (fun y => liability m' t y)) with (sum (liability m' t)). lra. }
  destruct (one_lasts lam m (proj1 (formed _ Sound))) as [z Lasts].
  pose proof (proj1 (proj1 (lasts_iff _ _ _ _) (Lasts t))) as Z. pose proof (Solvent z Z).
  unfold saved at 1. destruct (alarmed m') eqn:Alarm.
  - pose proof (alarm_frees z Alarm) as Frees. rewrite Lasts in Frees.
    assert (freed z <= sum freed servers); [|lra]. apply term_le_sum; [|now apply Sound].
    intros y _. pose proof (alarm_frees y Alarm). pose proof (saved_range m t y Sound Later).
    destruct (lasts lam m t y); lra.
  - assert (0 <= sum freed servers) by (apply sum_nonneg; auto using trusting_frees).
    apply keepers_after in I as [([-> ->]%other_after & [I%Solvent _]%lasts_iff & _)|[-> _]].
    + unfold saved in I. rewrite (proj1 (not_misled Alarm)) in I. lra.
    + destruct own_after as [-> _]. rewrite Served. pose proof (saved_range m t z Sound Later).
      unfold saving. destruct (busy m' j); piecewise.
Qed.
End Request.

Lemma liability_nonneg m x : sound m -> 0 <= liability m (latest_time m) x.
Proof.
  intros Sound. unfold liability.
  destruct (alarmed m); auto using before_alarm_nonneg, after_alarm_nonneg, past.
Qed.

Lemma amortised rs : forall m balance, sound m -> solvent m balance -> ordered (latest_time m) rs ->
  (forall r, In r rs -> In (server r) servers /\ holds plan (server r) (time r) /\
    covers (time r)) ->
  exists horizon, latest_time m <= horizon /\ cost lam servers m rs + d * lam
    <= ratio * spent lam plan (latest_time m) horizon + potential m (latest_time m) + balance.
Proof.
  induction rs as [|r rs IH]; intros m balance Sound Solvent O Served; cbn [cost].
  - exists (latest_time m). split; [lra|].
    pose proof (spent_nonneg lam plan _ _ Lam (Rle_refl (latest_time m))).
    pose proof (debt_is_bounded _ _ Sound Solvent).
    destruct (newest _ Sound) as (n & N & Had & Fresh & _).
    apply (term_le_sum (liability m (latest_time m))) in N; auto using liability_nonneg.
    unfold liability at 1 in N. rewrite Had, Fresh in N. unfold after_alarm, before_alarm in N.
    unfold potential.
    destruct (alarmed m), (is_keeper m n), (busy m n); piecewise.
  - destruct O as [Later O], (Served r (or_introl eq_refl)) as (Listed & Had%is_held_iff & Cover).
    pose proof (pause_is_solvent m (time r) balance Sound Solvent Later Cover) as Next.
    apply (request_is_solvent m r), IH in Next as (horizon & ? & Rest);
      auto using still_sound, in_cons.
    cbn [latest_time react] in *. exists horizon. split; [lra|].
    rewrite (spent_splits _ _ _ (time r)). unfold earned in Rest. lra.
Qed.

(** * The start. What the schedule has at time 0, it has fetched since time -1. *)

Hypotheses (Zero : In 0%nat servers) (Proper : forall k, In k (copies plan) ->
  0 <= since k <= until k).

Lemma first_copy : had 0%nat 0 = true.
Proof.
  apply is_held_iff. eexists. split; [now left|]. split; [easy|].
  split; [apply Rle_refl|apply (Proper _ (or_introl eq_refl))].
Qed.

Lemma r0_is_sound w0 : sound (after_r0 lam w0) /\ solvent (after_r0 lam w0) (- lam).
Proof.
  split; [split; cbn [latest_time after_r0 keepers alarmed]|].
  - now apply r0_well_formed.
  - lra.
  - now intros ? [<-|[]].
  - intros [|x]; unfold elapsed; cbn; lra.
  - exists 0%nat. repeat split; auto using first_copy, in_eq. unfold elapsed. cbn. lra.
  - intros _ [|x]; [now left|easy].
  - now intros _ ? ? [<-|[]] [<-|[]].
  - intros ? [<-|[]]. unfold saved, elapsed. cbn - [is_held]. rewrite first_copy. cbn.
    destruct w0; piecewise.
Qed.

Lemma r0_is_paid w0 :
  potential (after_r0 lam w0) 0 + (ratio - 1 - d) * lam <= ratio * spent lam plan (-1) 0.
Proof.
  rewrite spent_by_server, <- sum_add, <- sum_scale, <- (sum_at servers 0 ((ratio - 1 - d) * lam))
    by easy.
  unfold potential. rewrite <- sum_add. apply sum_le. intros x _.
  destruct (has_outlay x (-1) 0) as (_ & ? & ? & Fetched); [lra|].
  assert (had x 0 = true -> lam <= fetches x (-1) 0) as Paid.
  { intros [[(k & ?%Proper & _ & [? _])%is_held_iff _]|]%Fetched; lra. }
  clear Fetched. unfold liability, elapsed, before_alarm. destruct x; cbn - [is_held at_server].
  - specialize (Paid first_copy). rewrite first_copy. destruct w0; piecewise.
  - destruct is_held; [specialize (Paid eq_refl)|clear Paid]; piecewise.
Qed.

(** The initial copy is counted as fetched here. *)
Lemma spent_ever a b : spent lam plan a b <= schedule_cost lam plan + lam.
Proof.
  unfold spent, growth. rewrite <- sum_add.
  apply (Rle_trans _ (sum (fun k => lam + (until k - since k)) (copies plan))).
  - apply sum_le. intros k ?%Proper. unfold stored_by, fetched_by.
    repeat destruct (Rle_dec _ _); piecewise.
  - unfold copies, schedule_cost. rewrite sum_cons. cbn [since until]. lra.
Qed.
End Robustness.

Theorem balanced_robustness : Theorems.balanced_robustness.
Proof.
  intros lam w0 rs s Lam O (Proper & Served & Cover).
  set (servers := nodup Nat.eq_dec (map site (copies s))).
  assert (Distinct : NoDup servers) by apply NoDup_nodup.
  assert (Sites : forall k, In k (copies s) -> In (site k) servers)
    by (intros; now apply nodup_In, in_map).
  assert (Zero : In 0%nat servers) by apply (Sites _ (or_introl eq_refl)).
  assert (Among : forall r, In r rs -> In (server r) servers)
    by (intros r (k & ? & <- & _)%Served; auto).
  rewrite (balanced_cost lam servers) by easy.
  destruct (r0_is_sound lam servers s Lam Zero Proper w0) as [Sound Solvent].
  destruct (amortised lam servers s Lam Distinct Sites rs _ _ Sound Solvent O)
    as (horizon & _ & Bound).
  { intros r I. split; [auto|]. split; [now apply Served|]. intros u. now apply Cover. }
  pose proof (r0_is_paid lam servers s Lam Distinct Sites Zero Proper w0).
  pose proof (spent_ever lam s Lam Proper (-1) horizon) as Ever.
  rewrite (spent_splits _ _ _ 0) in Ever.
  cbn [latest_time after_r0] in Bound. lra.
Qed.
