(** What one request costs Algorithm 1, in closed form: the paper's Proposition 2. The later
    proofs use [serve_spec], and never look at the list of timers. *)
From Replicheck Require Export algorithms.History.

(** * The list of timers *)

(** Sorted by expiry, one timer for each server, and server [l] after all that it ties with. *)
Fixpoint sorted (l : nat) (q : list timer) :=
  match q with
  | [] => True
  | c :: rest => sorted l rest /\
      forall d, In d rest -> snd c <= snd d /\ fst c <> fst d /\ (fst c = l -> snd c < snd d)
  end.

Definition remaining t (q : list timer) := sum (fun c => snd c - t) q.

Lemma storage_uses_up q a b : storage q (b - a) + remaining b q = remaining a q.
Proof. unfold storage, remaining. induction q; simpl; lra. Qed.

Lemma advance_cons a t x e q : q <> [] -> advance a t ((x, e) :: q) =
  if t <=? e then (storage ((x, e) :: q) (t - a), (x, e) :: q)
  else let (c, held) := advance e t q in (storage ((x, e) :: q) (e - a) + c, held).
Proof. now destruct q. Qed.

(** After a wait the holders are the unexpired copies, or else the one copy that expired last. *)
Lemma advance_spec l t q : forall a, sorted l q -> q <> [] -> let (c, held) := advance a t q in
  c + remaining t held = remaining a q /\ sorted l held /\
  (held <> [] /\ (forall d, In d held <-> In d q /\ t <= snd d) \/
   exists k, held = [k] /\ In k q /\ snd k < t /\
     forall d, In d q -> snd d <= snd k /\ (fst d = l -> d = k \/ snd d < snd k)).
Proof.
  induction q as [|[x e] q IH]; intros a O N; [easy|].
  assert (Stop : t <= e -> forall d, In d ((x, e) :: q) <-> In d ((x, e) :: q) /\ t <= snd d).
  { intros T d. split; [|tauto]. intros I; split; auto. destruct I as [<-|I]; auto.
    apply O in I. simpl in I. lra. }
  destruct q as [|n q].
  - cbn [advance]. split; [apply storage_uses_up|]. split; auto.
    destruct (leb_spec t e); [auto|right].
    exists (x, e). simpl. do 3 (split; auto). intros d [<-|[]]. simpl. split; [lra|auto].
  - remember (n :: q) as rest. rewrite advance_cons by now subst. destruct (leb_spec t e).
    { split; [apply storage_uses_up|auto]. }
    destruct O as [O First]. specialize (IH e O ltac:(now subst)).
    destruct (advance e t rest) as [c held]. destruct IH as (C & P & D). split; [|split; auto].
    { pose proof (storage_uses_up ((x, e) :: rest) a e) as S. unfold remaining in *.
      rewrite sum_cons in S. simpl snd in S. lra. }
    destruct D as [[? D]|(k & ? & I & ? & M)].
    + left. split; auto. intros d. rewrite D. simpl. split; [tauto|].
      intros [[<-|?] ?]; [simpl in *; lra|auto].
    + right. exists k. simpl. do 3 (split; auto). intros d [<-|?]; auto.
      specialize (First k I). tauto.
Qed.

Lemma set_timer_in new q d : In d (set_timer new q) <-> new = d \/ In d q.
Proof. induction q; simpl; [tauto|]. tests; simpl; tauto. Qed.

Lemma set_timer_sum f new q : sum f (set_timer new q) = f new + sum f q.
Proof. induction q; simpl; [lra|]. tests; simpl; lra. Qed.

Lemma sorted_without l l' q : sorted l q -> (forall d, In d q -> fst d <> l') -> sorted l' q.
Proof.
  induction q as [|c q IH]; simpl; [easy|]. intros [O First] F. split; auto.
  intros d I. specialize (First d I). specialize (F c). tauto.
Qed.

Lemma set_timer_sorted l new q : sorted l q -> (forall d, In d q -> fst d <> fst new) ->
  sorted (fst new) (set_timer new q).
Proof.
  intros O F. apply (sorted_without _ (fst new)) in O; auto.
  induction q as [|c q IH]; simpl in *; [easy|]. tests; split; try exact O.
  - apply IH; [apply O|auto].
  - intros d [<-|I]%set_timer_in; [specialize (F c); tauto|now apply O].
  - intros d I. assert (snd c <= snd d) by (destruct I as [<-|I]; [lra|now apply O]).
    specialize (F d I). repeat split; auto; intros; lra.
Qed.

Lemma filter_sorted l f q : sorted l q -> sorted l (filter f q).
Proof.
  induction q; simpl; auto. intros [O First]. destruct (f a); simpl; auto.
  split; auto. intros d [I _]%filter_In. auto.
Qed.

Lemma sorted_nodup l q : sorted l q -> NoDup q.
Proof. induction q as [|c q IH]; simpl; intros O; constructor; [now intros I%O|apply IH, O]. Qed.

(** * The machine and the history *)

Section Service.
Variables lam alpha : R.
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1).

Lemma short_range : 0 <= alpha * lam <= lam.
Proof. nra. Qed.

Lemma duration_range w : alpha * lam <= duration lam alpha w <= lam.
Proof. pose proof short_range. destruct w; simpl; lra. Qed.

(** The paper's l_i, and the end of that regular copy. *)
Definition intended h x := duration lam alpha (soon h x).
Definition expiry h x := asked h x + intended h x.

Lemma intended_range h x : 0 <= alpha * lam <= intended h x /\ intended h x <= lam.
Proof. pose proof short_range. pose proof (duration_range (soon h x)). unfold intended. lra. Qed.

(** The machine's timers are those of the regular copies that have not expired. *)
Definition tracks h m := clock m = now h /\ latest m = last h /\ sorted (last h) (timers m) /\
  forall x e, In (x, e) (timers m) <-> e = expiry h x /\ now h <= e.

(** What is paid if every regular copy runs to its end. *)
Definition committed m := paid m + remaining (clock m) (timers m).

(** The keeper's copy ends last, and becomes special. The latest request's copy wins a tie. *)
Definition keeper h k :=
  (forall x, expiry h x <= expiry h k) /\ (k = last h \/ expiry h (last h) < expiry h k).

(** The special time and the transfer cost of a request: Type 3, Type 1, and Type 4 or 2. *)
Definition service h r (special fee : R) := let s := server r in let t := time r in
  t <= expiry h s /\ special = 0 /\ fee = 0 \/
  expiry h s < t /\ (exists x, t <= expiry h x) /\ special = 0 /\ fee = lam \/
  exists k, keeper h k /\ expiry h k < t /\ special = t - expiry h k /\
    fee = if (k =? s)%nat then 0 else lam.

(** The part of the server's previous regular copy that was used. *)
Definition regular h r := Rmin (time r - asked h (server r)) (intended h (server r)).

Definition holders m r := snd (advance (clock m) (time r) (timers m)).
Definition special_time m r := sum (fun c => Rmax (time r - snd c) 0) (holders m r).
Definition transfer_fee m r := transfer lam (holders m r) r.

Lemma last_is_timed h m : sane lam h -> tracks h m -> In (last h, expiry h (last h)) (timers m).
Proof.
  intros (_ & L & _) (_ & _ & _ & Timed). apply Timed. split; auto. unfold expiry.
  pose proof (intended_range h (last h)). lra.
Qed.

Lemma holders_spec h m r : sane lam h -> tracks h m -> now h <= time r ->
  fst (advance (clock m) (time r) (timers m)) + remaining (time r) (holders m r)
    = remaining (clock m) (timers m) /\
  sorted (last h) (holders m r) /\
  ((exists x, time r <= expiry h x) /\
     (forall x e, In (x, e) (holders m r) <-> e = expiry h x /\ time r <= e) \/
   exists k, holders m r = [(k, expiry h k)] /\ keeper h k /\ expiry h k < time r).
Proof.
  intros Sane Tracks T. pose proof (last_is_timed _ _ Sane Tracks) as Last.
  destruct Tracks as (_ & _ & O & Timed). unfold holders.
  pose proof (advance_spec _ (time r) _ (clock m) O) as Spec.
  destruct (advance _ _ _) as [c held].
  destruct Spec as (E & P & D); [now intros Z; rewrite Z in Last|].
  do 2 (split; auto). simpl. destruct D as [[N D]|([k e] & -> & [-> I]%Timed & L & M)].
  - assert (Live : forall x e, In (x, e) held <-> e = expiry h x /\ time r <= e).
    { intros. rewrite D, Timed. simpl. intuition lra. }
    left. split; auto. destruct held as [|[x e] held]; [easy|].
    exists x. now destruct (proj1 (Live x e) (or_introl eq_refl)) as [<- ?].
  - right. exists k. repeat split; auto.
    + intros x. destruct (leb_spec (now h) (expiry h x)); [|lra].
      apply (M (x, expiry h x)). now apply Timed.
    + destruct (proj2 (M _ Last) eq_refl) as [[= ?]|]; auto.
Qed.

Lemma serve_tracks h m r : sane lam h -> tracks h m -> now h <= time r ->
  tracks (next h r) (serve lam alpha m r).
Proof.
  intros Sane Tracks T. destruct (holders_spec h m r Sane Tracks T) as (_ & P & D).
  unfold serve, holders in *. destruct (advance _ _ _) as [c held]. simpl in P, D.
  assert (Live : forall x e, In (x, e) held /\ time r <= e <-> e = expiry h x /\ time r <= e).
  { intros x e. destruct D as [[_ D]|(k & -> & [M _] & L)]; [rewrite D; tauto|].
    specialize (M x). split; [intros [[[= ? ?]|[]] ?]|intros []]; lra. }
  do 2 (split; [easy|]). split; cbn [arrive timers].
  - apply (set_timer_sorted (last h) (server r, _)); [now apply filter_sorted|].
    intros d [_ F]%filter_In. revert F. simpl. tests; congruence.
  - intros x e. rewrite set_timer_in, filter_In, andb_true_iff, leb_iff, negb_true_iff, Nat.eqb_neq.
    specialize (Live x e). pose proof short_range. pose proof (duration_range (within r)).
    unfold expiry, intended in *. simpl. unfold update. tests.
    + subst x. split; [intros [[= <-]|?]; [lra|tauto]|intros [-> _]; auto].
    + split; [intros [[= ? ?]|?]; [congruence|tauto]|tauto].
Qed.

(** A request pays its special time and its transfer. It commits a new regular copy, and gets
    back what is unused of the old one. *)
Lemma serve_spec h m r : sane lam h -> tracks h m -> now h <= time r ->
  service h r (special_time m r) (transfer_fee m r) /\
  committed (serve lam alpha m r) = committed m + special_time m r + transfer_fee m r
    + duration lam alpha (within r) - (intended h (server r) - regular h r).
Proof.
  intros Sane Tracks T. destruct (holders_spec h m r Sane Tracks T) as (E & P & D).
  unfold serve, special_time, transfer_fee, holders, committed, remaining, service, regular in *.
  destruct (advance _ _ _) as [c held]. cbn [arrive fst snd timers paid clock] in *.
  rewrite set_timer_sum, sum_filter. cbn [snd]. unfold transfer.
  destruct D as [[Some D]|(k & -> & K & L)].
  - rewrite (sum_zero (fun c => Rmax _ _)) by (intros [x e] [_ ?]%D; apply Rmax_right; simpl; lra).
    destruct (leb_spec (time r) (expiry h (server r))) as [Hit|Miss].
    + assert (I : In (server r, expiry h (server r)) held) by now apply D.
      rewrite (proj2 (existsb_exists _ _)) by (eexists; split; [exact I|apply Nat.eqb_refl]).
      split; [auto|].
      rewrite (sum_change (fun c => snd c - time r) _ held _ (sorted_nodup _ _ P) I).
      * simpl. rewrite Nat.eqb_refl. unfold expiry in *. simpl. piecewise.
      * intros [x e] [-> ?]%D ?. simpl. tests; (congruence || lra).
    + destruct (existsb _ held) eqn:X.
      { apply existsb_exists in X as ([x e] & [-> ?]%D & X%Nat.eqb_eq). simpl in X. subst. lra. }
      split; [auto 6|]. rewrite (sum_eq _ (fun c => snd c - time r)).
      * unfold expiry in Miss. piecewise.
      * intros [x e] [-> ?]%D. simpl. tests; subst; lra.
  - simpl in *. rewrite orb_false_r, Rmax_left by lra. split.
    + right; right. exists k. repeat (split; auto). lra.
    + pose proof (proj1 K (server r)) as M. unfold expiry at 1 in M. tests; piecewise.
Qed.

Lemma tracks_start w0 : tracks (start lam w0) (boot lam alpha w0).
Proof.
  pose proof short_range. pose proof (duration_range w0).
  do 3 (split; [easy|]). intros [|x] e; unfold expiry, intended; cbn; split.
  - intros [[= <-]|[]]. lra.
  - intros [-> _]. left. f_equal. lra.
  - intros [[=]|[]].
  - intros [-> ?]. lra.
Qed.

Lemma committed_start w0 : committed (boot lam alpha w0) = duration lam alpha w0.
Proof. unfold committed. simpl. lra. Qed.

Lemma allocated_committed h m : sane lam h -> tracks h m ->
  allocated m = committed m - intended h (last h).
Proof.
  intros Sane Tracks. pose proof (last_is_timed _ _ Sane Tracks) as I.
  destruct Tracks as (C & L & O & Timed), Sane as (_ & Now & _).
  unfold allocated, committed, remaining.
  rewrite (sum_change (fun c => snd c - clock m) _ _ _ (sorted_nodup _ _ O) I).
  - simpl. rewrite L, Nat.eqb_refl, C. unfold expiry. lra.
  - intros [x e] [-> _]%Timed ?. simpl. tests; congruence.
Qed.

Lemma trailing_copy h m x : tracks h m -> x <> last h ->
  paid m + Rmax (expiry h x - now h) 0 <= allocated m.
Proof.
  intros (C & L & _ & Timed) Other. apply Rplus_le_compat_l.
  set (rest := fun c : timer => _).
  assert (Nonneg : forall c, In c (timers m) -> 0 <= rest c).
  { intros [y e] [_ ?]%Timed. unfold rest. simpl. tests; lra. }
  destruct (leb_spec (now h) (expiry h x)); [|pose proof (sum_nonneg _ _ Nonneg); piecewise].
  eapply Rle_trans; [|apply (term_le_sum _ _ (x, expiry h x) Nonneg); now apply Timed].
  unfold rest. simpl. tests; [congruence|piecewise].
Qed.

Lemma paid_within_allocated rs : forall h m, sane lam h -> tracks h m -> ordered (now h) rs ->
  paid (fold_left (serve lam alpha) rs m) <= allocated (fold_left (serve lam alpha) rs m).
Proof.
  induction rs as [|r rs IH]; simpl; intros h m Sane Tracks O.
  - destruct Tracks as (C & _ & _ & Timed). rewrite <- (Rplus_0_r (paid m)).
    apply Rplus_le_compat_l, sum_nonneg. intros [x e] [_ ?]%Timed. simpl. tests; lra.
  - destruct O. apply (IH (next h r)); auto using sane_next, serve_tracks.
Qed.

(** Special time starts after the latest request's copy ends, and after the server's own. *)
Lemma service_cases h r special fee : sane lam h -> service h r special fee ->
  let s := server r in let t := time r in
  t <= asked h s + intended h s /\ special = 0 /\ fee = 0 \/
  asked h s + intended h s < t /\ 0 <= fee <= lam /\ 0 <= special <= t - asked h s - intended h s /\
  (special = 0 \/ special <= t - now h - intended h (last h)).
Proof.
  intros (_ & Now & _) [|[(? & _ & ?)|(k & [M _] & ? & ? & ->)]]; [auto|right..];
    unfold expiry in *.
  - lra.
  - pose proof (M (last h)). pose proof (M (server r)). clear M. tests; lra.
Qed.

(** With correct predictions, a copy can be special only while no request is promised. *)
Lemma nothing_promised h r k : expected lam h r ->
  (forall x, expiry h x <= expiry h k) -> expiry h k < time r ->
  (forall x, soon h x = false) /\ forall x, expiry h x = asked h x + alpha * lam.
Proof.
  intros [Soon _] Keeper Expired. assert (None : forall x, soon h x = false).
  { intros x. specialize (Keeper x). specialize (Soon x). unfold expiry at 1, intended in Keeper.
    destruct (soon h x); auto. specialize (Soon eq_refl). simpl in Keeper. lra. }
  split; [exact None|]. intros x. unfold expiry, intended. now rewrite None.
Qed.
End Service.
