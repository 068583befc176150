(** Under correct predictions the policy follows the model of Model.v, on any number of servers. *)
From Replicheck Require Export anchored.Alarms.

Section Refinement.
Variables lam linger : R.
Notation stay := (linger * lam).
Hypotheses (Lam : 0 < lam) (Stay : 0 <= stay <= lam).
Notation well_formed := (well_formed lam linger).

(** The alarms of [x] at time [t]. That of a server without a copy rings before its next request. *)
Definition alarms_agree h t (o : option alarm) q x :=
  if soon h x then alarms_of x q = [Alarm x (asked h x + lam) EXPECTED]
  else if is_at o x then exists a, o = Some a /\ alarms_of x q = filter (pending t) [a]
  else forall a, In a (alarms_of x q) -> t <= rings_at a <= asked h x + lam.

Definition holders_agree h (o : option alarm) held :=
  NoDup held /\ forall x, In x held <-> soon h x || is_at o x = true.

Definition tracks h t st m :=
  moment m = t /\ armed m = primed st /\ holders_agree h (anchor st) (holders m) /\
  forall x, alarms_agree h t (anchor st) (alarms m) x.

Lemma tracks_first w0 :
  tracks (start lam w0) 0 (first_model lam linger w0)
    (on_served lam linger (r0 w0) (System 0 [0%nat] [] false 0)).
Proof.
  destruct w0; (split; [easy|split; [easy|split; [split; [repeat constructor; easy|]|]]]);
    intros [|x]; cbn; try (intuition congruence).
  eexists. split; [easy|]. unfold pending, fresh. simpl. tests; [easy|lra].
Qed.

Lemma anchor_is_closed h t st a : well_formed h t st -> anchor st = Some a ->
  soon h (owner a) = false.
Proof. unfold Model.well_formed. intros W E. rewrite E in W. apply W. Qed.

Lemma holders_count h t st held : lists_open h st -> well_formed h t st ->
  holders_agree h (anchor st) held ->
  INR (length held) = INR (length (opened st)) + if anchor st then 1 else 0.
Proof.
  intros [Distinct Open] W [D Held].
  assert (Same : forall l, NoDup l -> (forall x, In x held <-> In x l) -> length held = length l).
  { intros l L E. apply Nat.le_antisymm; apply NoDup_incl_length; auto; intros x; apply E. }
  destruct (anchor st) as [a|] eqn:A.
  - rewrite (Same (owner a :: opened st)); [apply S_INR| |].
    + constructor; [|easy]. now rewrite Open, (anchor_is_closed h t st a).
    + intros x. simpl. rewrite Held, Open, orb_true_iff. simpl. rewrite Nat.eqb_eq. intuition.
  - rewrite (Same (opened st)); [lra|easy|]. intros x. now rewrite Held, Open, orb_false_r.
Qed.

(** Whether a holder besides [s] exists. *)
Lemma other_holders h st o held s : lists_open h st -> holders_agree h o held ->
  some (without s held) =
  some (without s (opened st)) || match o with Some a => negb (s =? owner a)%nat | _ => false end.
Proof.
  intros [_ Open] [_ Held]. apply eq_true_iff_eq. rewrite orb_true_iff, !some_iff.
  setoid_rewrite in_without. setoid_rewrite Held. setoid_rewrite Open.
  setoid_rewrite orb_true_iff. destruct o as [a|]; simpl; [|firstorder easy].
  rewrite negb_true_iff, Nat.eqb_neq. setoid_rewrite Nat.eqb_eq. split.
  - intros (x & [| ->] & ?); eauto.
  - intros [(x & ? & ?)|]; eauto.
Qed.

(** * Waiting *)

Section Waiting.
Variables (h : history) (st : model) (m : system) (t : R).
Hypotheses (Open : lists_open h st) (Formed : well_formed h (now h) st).
Hypotheses (Tracks : tracks h (now h) st m) (Later : now h <= t).
Hypothesis Promised : forall x, soon h x = true -> t <= asked h x + lam.
Notation due := (filter (fun a => negb (pending t a)) (alarms m)).

Lemma due_at_a_holder b : In b due -> In (owner b) (holders m) ->
  anchor st = Some b /\ pending t b = false.
Proof.
  destruct Tracks as (_ & _ & [_ Held] & Alarms). specialize (Alarms (owner b)).
  intros [I%in_alarms_of Due%negb_true_iff]%filter_In H%Held. unfold alarms_agree in Alarms.
  destruct (soon h (owner b)) eqn:S; simpl in H.
  - rewrite Alarms in I. destruct I as [E|[]]. apply Promised, leb_iff in S.
    rewrite <- E in Due. unfold pending in Due. simpl in Due. congruence.
  - rewrite H in Alarms. destruct Alarms as (a & -> & E). rewrite E in I.
    now apply filter_In in I as [[->|[]] _].
Qed.

Lemma beside_the_anchor a : anchor st = Some a ->
  some (without (owner a) (holders m)) = some (opened st).
Proof.
  intros A. rewrite (other_holders h st _ _ _ Open (proj1 (proj2 (proj2 Tracks)))), A.
  rewrite Nat.eqb_refl, orb_false_r, without_absent; [easy|].
  now rewrite (proj2 Open), (anchor_is_closed _ _ _ _ Formed A).
Qed.

Lemma expiring_is_due a : anchor st = Some a -> expires st t a = true -> In a due.
Proof.
  intros A [Busy Due]%andb_true_iff. apply filter_In. split; [apply in_alarms_of|easy].
  destruct Tracks as (_ & _ & _ & Alarms). specialize (Alarms (owner a)).
  unfold alarms_agree, Model.well_formed in *. rewrite A in *. destruct Formed as [Closed Cases].
  simpl in Alarms. rewrite Closed, Nat.eqb_refl in Alarms. destruct Alarms as (? & [= <-] & ->).
  assert (opened st <> []) by now destruct (opened st).
  unfold pending. tests; [now left|intuition lra].
Qed.

Lemma ringing : ring (now h) t (holders m) due =
  (INR (length (opened st)) * (t - now h) + anchor_storage st (now h) t,
   match anchor st with
   | Some a => if expires st t a then without (owner a) (holders m) else holders m
   | None => holders m
   end).
Proof.
  pose proof Tracks as (_ & _ & Held & _). pose proof (holders_count _ _ _ _ Open Formed Held) as N.
  pose proof due_at_a_holder as Only. pose proof beside_the_anchor as Beside.
  pose proof expiring_is_due as Due. unfold anchor_storage.
  destruct (anchor st) as [a|]; [destruct (expires st t a) eqn:E|].
  - rewrite (ring_once t _ a); auto; [rewrite N; f_equal; lra|apply Held| | |].
    + apply Held. simpl. now rewrite Nat.eqb_refl, orb_true_r.
    + rewrite Beside by easy. now apply andb_true_iff in E.
    + intros b B H. destruct (Only b B H). congruence.
  - rewrite ring_quietly; [rewrite N; f_equal; lra|]. intros b B.
    destruct (in_dec Nat.eq_dec (owner b) (holders m)) as [H|]; [|now apply release_absent].
    destruct (Only b B H) as [[= ->] Late]. unfold expires in E. rewrite Late, andb_true_r in E.
    now rewrite release_eq, Beside, E.
  - rewrite ring_quietly; [rewrite N; f_equal; lra|]. intros b B. apply release_absent.
    intros H. now destruct (Only b B H).
Qed.

Lemma wait_costs : spent (wait_until t m) =
  spent m + INR (length (opened st)) * (t - now h) + anchor_storage st (now h) t.
Proof. simpl. rewrite (proj1 Tracks), ringing. simpl. lra. Qed.

Lemma wait_tracks : tracks h t (elapse st t) (wait_until t m).
Proof.
  pose proof Tracks as (Now & Armed & [Distinct Held] & Alarms).
  pose proof (anchor_is_closed h (now h) st) as Closed.
  unfold tracks, wait_until. cbn [moment armed holders alarms]. rewrite Now, ringing. cbn [snd].
  split; [easy|]. unfold elapse. split; [|split].
  - destruct (anchor st); [now destruct expires|easy].
  - destruct (anchor st) as [a|] eqn:A; [destruct expires|]; rewrite ?A; try easy.
    split; [now apply NoDup_filter|]. intros x. rewrite in_without, Held. simpl.
    specialize (Closed a Formed eq_refl). tests; rewrite ?orb_false_r; intuition congruence.
  - intros x. specialize (Alarms x). unfold alarms_agree in *. rewrite alarms_of_filter.
    destruct (soon h x) eqn:S.
    { rewrite Alarms. unfold pending. simpl. now rewrite (proj2 (leb_iff _ _) (Promised x S)). }
    assert (Idle : forall l, (forall a, In a l -> now h <= rings_at a <= asked h x + lam) ->
              forall a, In a (filter (pending t) l) -> t <= rings_at a <= asked h x + lam).
    { intros l L a [?%L ?%leb_iff]%filter_In. lra. }
    destruct (anchor st) as [a|] eqn:A; [|rewrite A; exact (Idle _ Alarms)].
    destruct (expires st t a) eqn:E; rewrite ?A; cbn [anchor is_at] in *;
      (destruct (x =? owner a)%nat; [destruct Alarms as (? & [= <-] & ->)|exact (Idle _ Alarms)]).
    + apply andb_true_iff in E as [_ E%negb_true_iff]. simpl.
      destruct (pending (now h) a); simpl; now rewrite ?E.
    + exists a. split; [easy|]. unfold pending. simpl. tests; simpl; tests; (easy || lra).
Qed.
End Waiting.

(** * Serving *)

Section Serving.
Variables (h : history) (st : model) (m : system) (r : request).
Notation t := (time r).
Notation s := (server r).
Notation survivor := (survivor lam linger h st r).
Notation answer := (answer lam linger h st r).
Hypotheses (Open : lists_open h st) (Formed : well_formed h t st) (Tracks : tracks h t st m).
Hypothesis Long : soon h s = false -> asked h s + lam < t.

(** The request has been served, and its own server's alarm is still to be set. *)
Definition halfway m' :=
  moment m' = t /\ armed m' = primed answer /\ NoDup (holders m') /\ In s (holders m') /\
  is_wary_mark (mark_of (alarms m') s) = false /\
  forall x, x <> s -> (In x (holders m') <-> soon h x || is_at survivor x = true) /\
                      alarms_agree h t survivor (alarms m') x.

Lemma mark_of_open x : soon h x = true -> mark_of (alarms m) x = EXPECTED.
Proof.
  intros S. destruct Tracks as (_ & _ & _ & Alarms). specialize (Alarms x).
  unfold alarms_agree, mark_of in *. rewrite S in Alarms. now rewrite Alarms.
Qed.

Lemma mark_of_anchor a : anchor st = Some a ->
  mark_of (alarms m) (owner a) = if is_recent t (Some a) then RECENT else UNMARKED.
Proof.
  intros A. destruct Tracks as (_ & _ & _ & Alarms). specialize (Alarms (owner a)).
  unfold alarms_agree, mark_of, Model.well_formed in *. rewrite A in *.
  destruct Formed as [Closed Cases]. simpl in *. rewrite Closed, Nat.eqb_refl in Alarms.
  destruct Alarms as (? & [= <-] & ->). destruct (pending t a); [|easy].
  now destruct Cases as [[-> _]|[-> _]].
Qed.

Lemma recent_anchor a : anchor st = Some a -> is_recent t (Some a) = true ->
  t + stay <= asked h (owner a) + lam.
Proof.
  unfold Model.well_formed in Formed. intros A [P%leb_iff M]%andb_true_iff. rewrite A in Formed.
  destruct Formed as (_ & [(_ & ? & _)|[E _]]); [lra|now rewrite E in M].
Qed.

Lemma never_wary : is_wary_mark (mark_of (alarms m) s) = false.
Proof.
  destruct (soon h s) eqn:S; [now rewrite mark_of_open|]. specialize (Long eq_refl).
  destruct (is_at (anchor st) s) eqn:At.
  - pose proof mark_of_anchor as Mark. pose proof recent_anchor as Recent.
    destruct (anchor st) as [a|]; [|easy]. apply Nat.eqb_eq in At. rewrite At in *.
    rewrite Mark by easy. specialize (Recent a eq_refl).
    destruct is_recent; [specialize (Recent eq_refl); lra|easy].
  - destruct Tracks as (_ & _ & _ & Alarms). specialize (Alarms s).
    unfold alarms_agree, mark_of in *. rewrite S, At in Alarms.
    destruct alarms_of as [|a]; [easy|]. specialize (Alarms a (or_introl eq_refl)). lra.
Qed.

Lemma is_holder : is_in (holders m) s = hits h st r.
Proof. apply eq_true_iff_eq. rewrite is_in_iff. apply Tracks. Qed.

Lemma after_hit : hits h st r = true -> halfway m.
Proof.
  intros Hit. pose proof Tracks as (Now & Armed & [Distinct Held] & Alarms).
  unfold halfway. simpl. rewrite Hit. do 3 (split; [easy|]).
  split; [now apply Held|]. split; [apply never_wary|]. intros x N.
  specialize (Alarms x). rewrite Held. unfold Model.survivor, hits, alarms_agree in *.
  destruct (anchor st) as [a|]; [|easy]. simpl in *. destruct (Nat.eqb_spec s (owner a)) as [E|].
  - simpl. rewrite <- E in *. apply Nat.eqb_neq in N. now rewrite N in *.
  - rewrite orb_false_r in Hit. now rewrite Hit.
Qed.

Lemma anchors_found :
  filter (fun x => is_anchor_mark (mark_of (alarms m) x)) (holders m) =
  match anchor st with Some a => [owner a] | None => [] end.
Proof.
  destruct Tracks as (_ & _ & [Distinct Held] & _). set (found := filter _ _).
  assert (Found : forall x, In x found <-> is_at (anchor st) x = true).
  { intros x. unfold found. rewrite filter_In, Held. split.
    - intros [H M]. destruct (soon h x) eqn:S; [now rewrite mark_of_open in M|easy].
    - intros At. rewrite At, orb_true_r. pose proof mark_of_anchor as Mark.
      destruct (anchor st) as [a|]; [|easy]. apply Nat.eqb_eq in At as ->.
      rewrite Mark by easy. now destruct is_recent. }
  destruct (anchor st).
  - apply only_one; [now apply NoDup_filter|]. intros x. rewrite Found. apply Nat.eqb_eq.
  - apply nothing_in. now intros x ?%Found.
Qed.

Lemma activity_found :
  existsb (fun x => is_marked (mark_of (alarms m) x)) (holders m) =
  some (opened st) || is_recent t (anchor st).
Proof.
  destruct Tracks as (_ & _ & [_ Held] & _). pose proof mark_of_anchor as Mark.
  apply eq_true_iff_eq. rewrite existsb_exists, orb_true_iff, some_iff.
  setoid_rewrite Held. setoid_rewrite (proj2 Open). split.
  - intros (x & [S|At]%orb_true_iff & M); [eauto|right]. destruct (anchor st) as [a|]; [|easy].
    apply Nat.eqb_eq in At as ->. rewrite Mark in M by easy. now destruct is_recent.
  - intros [(x & S)|Recent]; [exists x; now rewrite S, mark_of_open|].
    destruct (anchor st) as [a|]; [|easy]. exists (owner a). rewrite Mark, Recent by easy.
    simpl. now rewrite Nat.eqb_refl, orb_true_r.
Qed.

Lemma after_transfer : hits h st r = false -> halfway (on_transfer lam linger r m).
Proof.
  intros Miss. pose proof Tracks as (Now & Armed & [Distinct Held] & Alarms).
  assert (Absent : ~ In s (holders m)) by (rewrite Held; unfold hits in Miss; congruence).
  pose proof never_wary as Calm. pose proof mark_of_anchor as Mark.
  pose proof recent_anchor as Recent. pose proof (anchor_is_closed h t st) as Closed.
  unfold halfway, on_transfer. rewrite anchors_found, activity_found. simpl. rewrite Miss.
  apply orb_false_iff in Miss as [Late Elsewhere].
  rewrite (without_absent s (opened st)), Armed by (rewrite (proj2 Open); congruence).
  do 2 (split; [easy|]). unfold Model.survivor. rewrite Late.
  assert (Unshaken : NoDup (s :: holders m) /\ In s (s :: holders m) /\
            is_wary_mark (mark_of (alarms m) s) = false /\
            forall x, x <> s ->
              (In x (s :: holders m) <-> soon h x || is_at (anchor st) x = true) /\
              alarms_agree h t (anchor st) (alarms m) x).
  { split; [now constructor|]. split; [now left|]. split; [easy|]. intros x N. split; [|easy].
    rewrite <- Held. simpl. intuition congruence. }
  destruct (anchor st) as [a|]; [|exact Unshaken].
  specialize (Closed a Formed eq_refl). specialize (Recent a eq_refl).
  simpl in Elsewhere. rewrite Elsewhere. cbn [fold_left]. unfold shake. rewrite Armed, Mark by easy.
  destruct (primed st); [|destruct (within r); [|exact Unshaken]]; cbn [holders alarms].
  - split; [constructor; [rewrite in_without; tauto|now apply NoDup_filter]|]. split; [now left|].
    unfold mark_of, alarms_agree in *. split.
    { destruct is_recent; rewrite ?alarms_of_set, ?alarms_of_cancel; simpl; now rewrite Elsewhere. }
    intros x N. specialize (Alarms x). rewrite in_without, Held. cbn [is_at] in *. split.
    + tests; rewrite ?orb_false_r; intuition congruence.
    + destruct is_recent; rewrite ?alarms_of_set, ?alarms_of_cancel; cbn [owner];
        (destruct (Nat.eqb_spec x (owner a)) as [E|]; [rewrite E, Closed|easy]); [|easy].
      specialize (Recent eq_refl). intros ? [<-|[]]. simpl. lra.
  - destruct Unshaken as (? & ? & _ & Others). do 2 (split; [easy|]). unfold mark_of.
    rewrite alarms_of_set. cbn [owner]. rewrite Elsewhere. split; [easy|].
    intros x N. destruct (Others x N) as [? Agree]. split; [easy|].
    unfold alarms_agree in *. rewrite alarms_of_set.
    cbn [is_at owner] in *. destruct (Nat.eqb_spec x (owner a)) as [->|]; [rewrite Closed|easy].
    eexists. split; [easy|]. unfold pending. simpl. tests; [easy|lra].
Qed.

Lemma survivor_is_elsewhere : is_at survivor s = false.
Proof.
  unfold Model.survivor. destruct (anchor st) as [a|]; [|easy].
  destruct (s =? owner a)%nat eqn:E; [easy|]. now destruct (soon h s), (primed st), (within r).
Qed.

Lemma is_last_copy m' : halfway m' ->
  some (without s (holders m')) = some (without s (opened st)) || if survivor then true else false.
Proof.
  intros (_ & _ & _ & _ & _ & Others). pose proof survivor_is_elsewhere as Elsewhere.
  apply eq_true_iff_eq. rewrite orb_true_iff, !some_iff.
  setoid_rewrite in_without. setoid_rewrite (proj2 Open). split.
  - intros (x & I & N). apply (Others x N), orb_true_iff in I as [|]; [eauto|right].
    now destruct survivor.
  - intros [(x & S & N)|Some].
    + exists x. split; [|easy]. apply (Others x N). now rewrite S.
    + destruct survivor as [a|]; [|easy]. apply Nat.eqb_neq in Elsewhere. exists (owner a).
      split; [|auto]. apply Others; [auto|]. simpl. now rewrite Nat.eqb_refl, orb_true_r.
Qed.

Lemma served_tracks m' : halfway m' -> tracks (next h r) t answer (on_served lam linger r m').
Proof.
  intros Half. pose proof Half as (Now & Armed & Distinct & Holds & Calm & Others).
  pose proof survivor_is_elsewhere as Elsewhere.
  assert (Same : forall x, x <> s -> is_at (anchor answer) x = is_at survivor x /\
                   (is_at survivor x = true -> anchor answer = survivor)).
  { intros x N%Nat.eqb_neq. simpl. destruct survivor; [easy|]. now destruct orb. }
  assert (Away : forall k d x, x <> s ->
            alarms_agree (next h r) t (anchor answer) (set_alarm (Alarm s d k) (alarms m')) x).
  { intros k d x N. destruct (Others x N) as [_ Agree], (Same x N) as [At Equal].
    unfold alarms_agree in *. rewrite alarms_of_set, At. cbn [next soon asked owner].
    rewrite !update_other, (proj2 (Nat.eqb_neq _ _) N) by easy.
    destruct (is_at survivor x); [now rewrite Equal|easy]. }
  assert (Own : is_at (anchor answer) s = negb (within r || some (without s (holders m')))).
  { rewrite (is_last_copy m' Half). simpl.
    destruct survivor, (within r), some; simpl; now rewrite ?Nat.eqb_refl. }
  unfold on_served. rewrite Calm, release_eq.
  split; [now destruct (within r)|]. split; [now destruct (within r)|]. split; [split|].
  - destruct (within r), (some (without s (holders m'))); auto. now apply NoDup_filter.
  - intros x. cbn [next soon]. unfold update. destruct (Nat.eqb_spec x s) as [->|N].
    + rewrite Own. destruct (within r), (some (without s (holders m'))); simpl; try easy.
      rewrite in_without. intuition congruence.
    + rewrite (proj1 (Same x N)), <- (proj1 (Others x N)).
      destruct (within r), (some (without s (holders m'))); simpl; rewrite ?in_without; tauto.
  - intros x. destruct (Nat.eq_dec x s) as [->|N]; [|destruct (within r); now apply Away].
    unfold alarms_agree. cbn [next soon asked]. rewrite !update_same, Own.
    destruct (within r) eqn:W; cbn [alarms]; rewrite alarms_of_set; cbn [owner];
      rewrite Nat.eqb_refl; [easy|].
    rewrite (is_last_copy m' Half). simpl. rewrite W.
    destruct survivor, (some (without s (opened st))); simpl;
      try (intros ? [<-|[]]; simpl; lra).
    eexists. split; [easy|]. unfold pending. simpl. tests; [easy|lra].
Qed.
End Serving.

Theorem request_tracks h st m r : lists_open h st -> well_formed h (now h) st ->
  tracks h (now h) st m -> now h <= time r -> expected lam h r ->
  let waited := elapse st (time r) in
  tracks (next h r) (time r) (answer lam linger h waited r) (on_request lam linger m r) /\
  spent (on_request lam linger m r) = spent m + INR (length (opened st)) * (time r - now h)
    + anchor_storage st (now h) (time r) + fee lam h waited r.
Proof.
  intros Open Formed Tracks Later [Promised Long] waited.
  rewrite <- (wait_costs h st m (time r)) by easy.
  apply (wait_tracks h st m (time r)) in Tracks; auto.
  apply (well_formed_elapse _ _ _ _ _ _ Later) in Formed.
  apply (lists_open_elapse _ _ (time r)) in Open. fold waited in Tracks, Formed, Open.
  unfold on_request, fee. set (m' := wait_until _ _) in *. clearbody m'.
  rewrite (is_holder h waited m' r Tracks). split.
  - apply served_tracks; auto.
    destruct hits eqn:Hit; [now apply after_hit|now apply after_transfer].
  - unfold on_served. destruct hits, is_wary_mark, (within r); simpl; lra.
Qed.
End Refinement.
