(** Every run of a rule, with every feasible schedule, is a sequence of the cover model's moves. *)
From Replicheck Require Export rules.CoverMoves rules.Covers rules.RuleService.

Section Runs.
Context {S : Type} (lam : R) (p : rule S) (c : R) (known : gap S -> Prop) (phi : gap S -> R).
Variables (safe : bool -> list (gap S * bool * R) -> R -> R -> R -> Prop) (truthful : bool).
Hypotheses (Lam : 0 < lam) (OK : cover_conditions lam p c known phi safe truthful).
Notation holds := (means lam p c known phi safe (fun x : R => x)).
Notation time_of := (at_ lam p (fun x : R => x)).


Lemma same_tokens (ts : list (gap S * bool * R)) : map (fun t => (fst t, snd t)) ts = ts.
Proof. induction ts as [|[] ? IH]; simpl; congruence. Qed.

(** Spell out the meaning of a move. *)
Ltac open H := cbn [means] in H; unfold at_ in H; cbn [fst snd] in H;
  rewrite ?same_tokens, ?Rplus_0_r in H.

(** * Each move, as the real run makes it *)

Lemma forfeited a now k b : holds (forfeit a now k) b -> holds k (b + c * Rmin (now - a) lam).
Proof.
  intros H. unfold forfeit in H. open H. destruct H as [Young Old].
  destruct (leb_spec now (a + lam)).
  - rewrite Rmin_left by lra. auto.
  - replace (Rmin _ _) with (a + lam - a) by piecewise. apply Old. lra.
Qed.

(** This is [idle_cost], on tokens. *)
Definition idle_of (ts : list (gap S * bool * R)) now t :=
  match ts with [] => t - now | v :: _ => Rmax (t - snd v - Rmax (now - snd v) lam) 0 end.

(** A wait leads to a plain state, and to a special one if the last regular copy has expired. *)
Lemma has_waited ts now K b t : safe false ts now K b -> now <= t ->
  let b := b + c * idle_of ts now t in safe false ts t K b /\
  (existsb (fun t => renewed (fst (fst t))) ts = false -> now <= K < t ->
    safe true ts t K (b - (t - K))).
Proof.
  intros [H _]%(Waits OK _ _ _ _ t) T b'. unfold wait_move in H.
  set (k := Both (Reach _ _ _ _) _) in H.
  assert (W : holds k b').
  { clearbody k. subst b'. destruct ts as [|v ts]; open H; cbn [idle_of]; [auto|].
    destruct (H T) as (Young & Old & Between).
    destruct (leb_spec t (snd v + lam)); [|destruct (leb_spec (snd v + lam) now)].
    - rewrite Rmax_right, Rmult_0_r, Rplus_0_r by piecewise. auto.
    - replace (Rmax _ 0) with (t - now) by piecewise. auto.
    - replace (Rmax _ 0) with (t - (snd v + lam)) by piecewise. apply Between; lra. }
  subst k. open W. split; [apply W|]. intros E []. rewrite E in W. now apply W.
Qed.

(** A request whose two bits have come true is one of the cases of [request_move]. *)
Lemma requested sp g sole a ts now K b hit :
  holds (request_move (react p) truthful sp (g, sole, a) ts now K) b -> known g -> a <= now ->
  short g = (now <=? a + lam) -> renewed g = (now <=? a + keep p (st g)) ->
  (if sp then renewed g = false /\ (sole = true -> hit = true) else hit = renewed g) ->
  holds (respond (react p) truthful g hit ts now K)
    (b + phi g + c * Rmin (now - a) lam + Rmax (a + keep p (st g) - now) 0 - if hit then 0
      else lam).
Proof.
  intros H Known Past Short Renewed Hit. unfold request_move in H. cbn [fst snd] in H.
  set (k := Ite (renewed g) _ _) in H.
  assert (W : holds k (b + phi g + c * Rmin (now - a) lam)).
  { clearbody k. open H. specialize (H Known Past). rewrite Short in H.
    destruct (leb_spec now (a + lam)); [rewrite Rmin_left by lra; auto|].
    replace (Rmin _ _) with (a + lam - a) by piecewise. auto. }
  clear H. subst k. set (b' := b + _ + _) in *. clearbody b'.
  remember (respond _ _ g true _ _ _) as yes. remember (respond _ _ g false _ _ _) as no.
  open W. rewrite Renewed in *.
  assert (Eq : forall k x y, holds k x -> x = y -> holds k y) by congruence.
  destruct (leb_spec now (a + keep p (st g))) as [L|L]; specialize (W L); destruct sp; [easy|..].
  - subst hit yes. apply (Eq _ _ _ W). piecewise.
  - destruct W as [Yes No], hit; [subst yes; apply (Eq _ _ _ Yes); piecewise|].
    destruct sole; [now destruct Hit as [_ Hit]; specialize (Hit eq_refl)|].
    subst no. apply (Eq _ _ _ No). piecewise.
  - subst hit no. apply (Eq _ _ _ W). piecewise.
Qed.

Lemma entered g sole ts ts' now K b : holds (enter g sole ts now K) b ->
  ts' = ts \/ (length ts < 2)%nat /\ ts' = ts ++ [(g, sole, now)] ->
  safe false ts' now (time_of K) b.
Proof.
  unfold enter. cbn [means]. rewrite !same_tokens. intros [? H] [->|[L%Nat.ltb_lt ->]]; [easy|].
  now rewrite L in H.
Qed.

Lemma comes_later x a b rs : a <= b -> comes x a rs = true -> comes x b rs = true.
Proof.
  unfold comes. rewrite !existsb_exists. intros L (n & I & E). exists n. split; [easy|].
  revert E. tests; (easy || lra).
Qed.

(** The two bits that the requests to come give a new gap are among those of [open_gap]. *)
Lemma gap_opened q w ts now K b x rs : holds (open_gap truthful q w ts now K) b ->
  (truthful = true -> w = comes x (now + lam) rs) ->
  holds (opened (Gap q (comes x (now + lam) rs) (comes x (now + keep p q) rs)) ts now K) b.
Proof.
  intros H Truth. pose proof (comes_later x (now + lam) (now + keep p q) rs) as A.
  pose proof (comes_later x (now + keep p q) (now + lam) rs) as B.
  assert (E : truthful && negb (eqb (comes x (now + lam) rs) w) = false).
  { destruct truthful; [|easy]. now rewrite <- Truth, eqb_reflx. }
  clear Truth. unfold open_gap, either in H. cbn [means] in H. unfold at_ in H. cbn [fst snd] in H.
  destruct H as [[H1 H2] [H3 H4]], (comes x (now + lam) rs), (comes x (now + keep p q) rs).
  - now rewrite E in H4.
  - rewrite E in H3. apply H3, Rnot_le_lt. intros L. now specialize (A L eq_refl).
  - rewrite E in H2. apply H2, Rnot_le_lt. intros L. now specialize (B L eq_refl).
  - now rewrite E in H1.
Qed.

(** * The keeper *)

(** [K] is the latest expiry of the copies that are not renewed ([e] is false), as far as that
    is still to come. A server that is marked [sole] is the only one to expire then. *)
Definition keeper_is (e : nat -> bool) (ends : nat -> R) now K (sole : nat -> bool) :=
  (forall x, e x = false -> ends x <= K) /\ (now <= K -> exists x, e x = false /\ ends x = K) /\
  forall x, sole x = true -> ends x = K /\ forall y, y <> x -> e y = false -> ends y < K.
Definition tokens (gaps : nat -> gap S) (sole : nat -> bool) (asked : nat -> R) :=
  map (fun x => (gaps x, sole x, asked x)).

(** Opening the gap of server [s] leads to a safe state, whose [K] is right again. *)
Lemma after_opening gaps gaps' ends ends' asked asked' s t0 t K sole rest ts' b :
  keeper_is (fun x => renewed (gaps x)) ends t0 K sole -> t0 <= t ->
  (renewed (gaps s) = false -> ends s < t) ->
  (forall x, x <> s -> gaps' x = gaps x /\ ends' x = ends x /\ asked' x = asked x) ->
  asked' s = t -> ends' s = t + keep p (st (gaps' s)) -> ~ In s rest ->
  ts' = rest \/ (length rest < 2)%nat /\ ts' = rest ++ [s] ->
  holds (opened (gaps' s) (tokens gaps sole asked rest) t K) b ->
  known (gaps' s) /\ exists K' sole', keeper_is (fun x => renewed (gaps' x)) ends' t K' sole' /\
    safe false (tokens gaps' sole' asked' ts') t K' (b - keep p (st (gaps' s)) - phi (gaps' s)).
Proof.
  intros (Max & Held & Sole) T Over Same Asked Ends Out Next H. set (g := gaps' s) in *.
  (* It is enough to give the flags and the new K for which the move enters. *)
  assert (Enter :
    forall flags flag K' b, holds (enter g flag (tokens gaps flags asked rest) t K') b ->
    safe false (tokens gaps' (update flags s flag) asked' ts') t (time_of K') b).
  { intros flags flag K' b' E. apply (entered _ _ _ _ _ _ _ E).
    assert (R : tokens gaps' (update flags s flag) asked' rest = tokens gaps flags asked rest).
    { apply map_ext_in. intros x I. assert (N : x <> s) by congruence.
      destruct (Same x N) as (-> & _ & ->). now rewrite update_other. }
    destruct Next as [->|[L ->]]; [now left|right]. unfold tokens in *.
    rewrite map_length, map_app, R. simpl. now rewrite update_same, Asked. }
  (* K stays if the new copy is renewed or expires earlier, and else moves to its end. *)
  assert (Stays : renewed g = true \/ ends' s < K ->
    keeper_is (fun x => renewed (gaps' x)) ends' t K (update sole s false)).
  { intros Low.
    assert (Below : renewed (gaps' s) = false -> ends' s < K)
      by (destruct Low; [subst g; congruence|easy]).
    split; [|split].
    - intros x. destruct (Nat.eq_dec x s) as [->|(-> & -> & _)%Same];
        [intros ?%Below; lra|apply Max].
    - intros L. destruct Held as (x & E & ?); [lra|]. exists x.
      destruct (Same x) as (-> & -> & _); [intros ->; specialize (Over E); lra|easy].
    - intros x. unfold update. tests; [easy|]. intros [? Others]%Sole.
      destruct (Same x) as (_ & -> & _); [easy|]. split; [easy|]. intros y.
      destruct (Nat.eq_dec y s) as [->|(-> & -> & _)%Same]; auto. }
  assert (Moves : forall flag, renewed g = false -> K <= ends' s -> (flag = true -> K < ends' s) ->
    keeper_is (fun x => renewed (gaps' x)) ends' t (ends' s) (update (fun _ => false) s flag)).
  { intros flag E L Strict. split; [|split].
    - intros x. destruct (Nat.eq_dec x s) as [->|(-> & -> & _)%Same]; [|intros ?%Max]; lra.
    - now exists s.
    - intros x. unfold update. tests; [|easy]. subst x. intros ?%Strict. split; [easy|].
      intros y (-> & -> & _)%Same ?%Max. lra. }
  unfold opened in H. replace (cleared _) with (tokens gaps (fun _ => false) asked rest) in H
    by (unfold cleared, tokens; now rewrite map_map).
  open H. destruct H as [Known H]. split; [easy|].
  replace (t + keep p (st g) - t) with (keep p (st g)) in H by lra. rewrite <- Ends in H.
  destruct (renewed g) eqn:E;
    [|destruct H as (Low & High & Tie), (Rtotal_order (ends' s) K) as [L|[L|L]]].
  - apply Enter in H. open H. do 2 eexists. split; [|exact H]. apply Stays; auto.
  - pose proof (Enter _ _ _ _ (Low L)) as H. open H. do 2 eexists. split; [|exact H].
    apply Stays; auto.
  - pose proof (Enter _ _ _ _ (Tie ltac:(lra) ltac:(lra))) as H. open H. rewrite <- ?Ends in H.
    do 2 eexists. split; [|exact H]. apply Moves; (easy || lra).
  - pose proof (Enter _ _ _ _ (High L)) as H. open H. rewrite <- ?Ends in H.
    do 2 eexists. split; [|exact H]. apply Moves; (easy || lra).
Qed.

(** * The run *)

Variable servers : list nat.
Hypothesis Distinct : NoDup servers.

(** The open gap of server [x], given the requests to come. *)
Definition gap_of h f rs x :=
  Gap (state f x) (comes x (asked h x + lam) rs) (comes x (ends_of p h f x) rs).
Definition stock h f rs := sum (fun x => phi (gap_of h f rs x)) servers.

(** By induction over the optimum's play. From a safe state, the rule pays no more than what is
    committed, set aside and in the bank, and c times the play's budget. *)
Lemma run_is_covered h ts rs budget : covers lam h ts rs budget -> forall f K sole b,
  rs <> [] -> ordered (now h) rs -> (truthful = true -> correct lam rs) ->
  (forall r, In r rs -> In (server r) servers) -> agrees lam p h f ->
  (forall x, known (gap_of h f rs x)) ->
  keeper_is (fun x => renewed (gap_of h f rs x)) (ends_of p h f) (now h) K sole ->
  safe false (tokens (gap_of h f rs) sole (asked h) ts) (now h) K b ->
  paid (engine (fold_left (follow lam p) rs f))
    <= committed (engine f) + stock h f rs + b + c * budget.
Proof.
  pose proof (Positive OK) as C.
  induction 1 as [h budget|h v ts rs budget unspent _ IH Pay|h v u rs budget _ IH
                  |h ts r rs budget unspent rest ts' Out Split Next Covers IH Pay];
    intros f K sole b Some O Truth Listed Agrees Known Keeper Safe; [easy|..].
  { destruct (Waits OK _ _ _ _ 0 Safe) as (_ & H%forfeited & _). open H.
    specialize (IH f K sole _ Some O Truth Listed Agrees Known Keeper H).
    apply (Rmult_le_compat_l c) in Pay; [unfold prepaid in Pay; lra|easy]. }
  { destruct (Waits OK _ _ _ _ 0 Safe) as (_ & _ & H). cbn [tokens map drop_move] in H. open H.
    eauto. }
  (* The play serves a request. Only the gap of its server changes. *)
  destruct O as [T O]. pose proof Agrees as (Sane & (_ & _ & Live & _) & _).
  destruct (follow_spec lam p Lam h f r Agrees T)
    as (special & hit & Serving & State & Agrees' & Cost).
  specialize (Agrees' (Lasting OK _ _ _ _)). cbn [fold_left]. set (f' := follow lam p f r) in *.
  set (gaps := gap_of h f (r :: rs)) in *. set (gaps' := gap_of (next h r) f' rs) in *.
  set (s := server r) in *. set (t := time r) in *. clearbody f'.
  assert (Short : short (gaps s) = (t <=? asked h s + lam)) by now apply comes_here.
  assert (Renewed : renewed (gaps s) = (t <=? ends_of p h f s)) by now apply comes_here.
  assert (Over : renewed (gaps s) = false -> ends_of p h f s < t) by (rewrite Renewed; now tests).
  assert (Same : forall x, x <> s ->
    gaps' x = gaps x /\ ends_of p (next h r) f' x = ends_of p h f x /\
    asked (next h r) x = asked h x).
  { intros x N. unfold gaps, gaps', gap_of, ends_of. rewrite State, !comes_elsewhere by easy.
    cbn [asked next]. now rewrite !update_other. }
  (* First the wait, with or without special time. *)
  destruct (has_waited _ _ _ _ t Safe T) as [Plain Special].
  replace (idle_of _ _ _) with (idle_cost lam h ts t) in * by now destruct ts.
  assert (exists sp,
    safe sp (tokens gaps sole (asked h) ts) t K (b + c * idle_cost lam h ts t - special) /\
    if sp then renewed (gaps s) = false /\ (sole s = true -> hit = true)
      else hit = renewed (gaps s))
    as (sp & Waited & Hit).
  { destruct Serving as [(-> & _ & ->)|(k & M & _ & Late & -> & ->)].
    - exists false. now rewrite Rminus_0_r.
    - exists true. destruct Keeper as (Max & Held & Sole).
      assert (None : forall x, renewed (gaps x) = false).
      { intros x. apply (comes_late _ _ t); [split; [apply Rle_refl|easy]|]. specialize (M x).
        fold t in Late. lra. }
      pose proof (Max _ (None (last h))). pose proof (Max _ (None k)).
      destruct Held as (x & _ & X); [lra|]. pose proof (M x). fold t in Late |- *.
      replace (ends_of p h f k) with K by lra. split; [apply Special; [|lra]|split; [apply None|]].
      + clear - None. induction ts as [|v ts IH]; [easy|]. cbn [tokens map existsb fst].
        now rewrite None.
      + intros [_ Others]%Sole. fold s. tests; [easy|]. specialize (Others k ltac:(easy) (None k)).
        lra. }
  clear Plain Special Serving Safe.
  (* Then the request closes a token's gap, or another one. *)
  assert (exists flag, (flag = true -> sole s = true) /\ holds (request_move (react p) truthful sp
    (gaps s, flag, asked h s) (tokens gaps sole (asked h) rest) t K)
      (b + c * idle_cost lam h ts t - special))
    as (flag & Flag & Request).
  { destruct Split as [->|(pre & post & -> & ->)]; [exists false|exists (sole s)]; (split; [easy|]).
    - now apply (Lone OK).
    - unfold tokens in *. rewrite map_app in *. now apply (Closes OK). }
  apply (requested _ _ _ _ _ _ _ _ hit) in Request; auto;
    [|pose proof (asked_past _ _ s Sane); lra|destruct sp; tauto].
  change (asked h s + keep p (st (gaps s))) with (ends_of p h f s) in Request.
  change (Rmin (t - asked h s) lam) with (charge lam h r) in Request.
  assert (Stock : stock (next h r) f' rs = stock h f (r :: rs) + phi (gaps' s) - phi (gaps s)).
  { apply (sum_change (fun x => phi (gaps x)) (fun x => phi (gaps' x)));
    [easy|apply Listed; now left|].
    now intros x _ [-> _]%Same. }
  apply (Rmult_le_compat_l c) in Pay; [|easy]. destruct Request as [End Open].
  set (q := react p _ _ _ _) in *.
  assert (Ends : ends_of p (next h r) f' s = t + keep p q).
  { unfold ends_of. rewrite State. cbn [asked next]. now rewrite !update_same. }
  assert (New : gaps' s = Gap q (comes s (t + lam) rs) (comes s (t + keep p q) rs)).
  { unfold gaps', gap_of. rewrite Ends, State. cbn [asked next]. now rewrite !update_same. }
  destruct rs as [|r' rs].
  - (* It is the last request, so its copy and the one that expires at K are not paid in full. *)
    clear IH Open.
    destruct (covers_end lam Lam _ _ _ _ Covers eq_refl (proj1 Agrees')) as [Left Head].
    assert (Rest : phi (gaps' s) <= stock (next h r) f' []).
    { unfold stock. fold gaps'.
      rewrite (sum_change (fun x => if (x =? s)%nat then 0 else phi (gaps' x)) _ _ s Distinct);
        [|apply Listed; now left|intros; now tests]. rewrite Nat.eqb_refl.
      enough (0 <= sum (fun x => if (x =? s)%nat then 0 else phi (gaps' x)) servers) by lra.
      apply sum_nonneg. intros x _. tests; [lra|]. apply (Final OK).
      change (known (gaps' x)). now destruct (Same x) as [-> _]. }
    assert (Unpaid : paid (engine f') + keep p q + Rmax (K - t) 0 <= committed (engine f')).
    { pose proof (fun y => unpaid _ _ _ y (proj1 (proj2 Agrees'))) as U. cbn [last now next] in U.
      fold s t in U. rewrite Ends in U. destruct (leb_spec t K).
      - destruct Keeper as (_ & [x [E X]] & _); [lra|].
        assert (N : x <> s) by (intros ->; specialize (Over E); lra).
        specialize (U x N). destruct (Same x N) as (_ & Eq & _). rewrite Eq, X in U. lra.
      - specialize (U (Datatypes.S s) (Nat.neq_succ_diag_l _)). clear - U H. piecewise. }
    unfold finish in End. set (k := match tokens _ _ _ _ with [] => _ | _ => _ end) in End.
    assert (Paid : forall b, holds k b -> 0 <= b + c * unspent).
    { subst k. intros b' H. destruct rest as [|v rest]; [cbn in H; clear - H Left C; nra|].
      apply forfeited in H. cbn [means snd] in H.
      assert (P : prepaid lam (next h r) v <= unspent) by now destruct Next as [->|[_ ->]].
      unfold prepaid in P. destruct (Same v) as (_ & _ & Eq); [intros ->; apply Out; now left|].
      rewrite Eq in P. apply (Rmult_le_compat_l c) in P; [|easy]. cbn [now next] in P. fold t in P.
      lra. }
    clearbody k. open End. destruct End as [Early Late]. cbn [fold_left].
    destruct (leb_spec t K) as [L|L].
    + pose proof (Paid _ (Early L)). rewrite Rmax_left in Unpaid by lra. lra.
    + pose proof (Paid _ (Late (Rlt_le _ _ L))). rewrite Rmax_right in Unpaid by lra. lra.
  - (* Or it opens a new gap, and the induction goes on. *)
    clear End. set (later := r' :: rs) in *. set (b' := b + _ - _ + _ + _ + _ - _) in *.
    assert (Opens :
      holds (open_gap truthful q (within r) (tokens gaps sole (asked h) rest) t K) b').
    { subst q. rewrite <- Short. destruct (within r); apply Open. }
    apply (gap_opened _ _ _ _ _ _ s later) in Opens; [|now intros [? _]%Truth].
    rewrite <- New in Opens.
    assert (Q : st (gaps' s) = q) by now rewrite New.
    destruct (after_opening gaps gaps' _ _ _ _ s _ t K sole rest ts' b' Keeper T Over Same
      (update_same _ _ _) ltac:(now rewrite Q) Out Next Opens)
        as (Known' & K' & sole' & Keeper' & Safe').
    rewrite Q in Safe'. eapply Rle_trans; [eapply (IH f' K' sole'); try eassumption|].
    + easy.
    + now intros [_ ?]%Truth.
    + intros n I. apply Listed. now right.
    + intros x. fold gaps'. now destruct (Nat.eq_dec x s) as [->|[-> _]%Same].
    + subst b'. lra.
Qed.
End Runs.

Theorem cover_model_is_sound {S} lam (p : rule S) c known phi safe truthful :
  0 < lam -> cover_conditions lam p c known phi safe truthful -> bounded lam p truthful c.
Proof.
  intros Lam OK w0 rs plan O Truth F. pose proof OK as [C Blank Lasting [Unseen Free] _ Starts].
  pose proof (sane_start lam w0 Lam) as Sane. set (h := start lam w0) in *. set (f := outset p w0).
  pose proof (uncounted_start lam plan Lam (proj1 F) w0) as Start. fold h in Start.
  apply (Rmult_le_compat_l c) in Start; [|easy].
  assert (rs = [] \/ rs <> []) as [->|Some] by (destruct rs; [now left|now right]).
  { pose proof (uncounted_nonneg lam plan Lam (proj1 F) h Sane).
    change (0 <= c * schedule_cost lam plan). nra. }
  destruct (servers_exist rs) as (servers & Distinct & Zero & Listed).
  destruct (two_covers lam Lam plan (proj1 F) rs h Sane O (feasible_served _ _ F))
    as (u & Kept & Covers & _).
  set (q := first_state p w0). set (none := Gap (blank p) false false) in *.
  assert (Others : forall x, x <> 0%nat -> gap_of lam p h f rs x = none /\
            ends_of p h f x = -2 * lam /\ asked h x = -2 * lam).
  { intros [|x] N; [easy|]. unfold gap_of, ends_of. cbn [h f start outset asked state].
    unfold update, put. cbn [Nat.eqb]. rewrite Blank, !(comes_late _ _ _ _ O) by lra.
    repeat split; lra. }
  assert (Opens :
    means lam p c known phi safe (fun x => x) (open_gap truthful q w0 [] 0 (-2 * lam)) 0).
  { destruct (Starts 0 (-2 * lam)); [unfold at_; cbn; lra|]. now destruct w0. }
  apply (gap_opened _ _ _ _ _ _ _ OK) with (x := 0%nat) (rs := rs) in Opens;
    [|now intros [? _]%Truth].
  destruct (after_opening lam p c known phi safe (fun _ => none) (gap_of lam p h f rs)
    (fun _ => -2 * lam) (ends_of p h f) (fun _ => -2 * lam) (asked h) 0%nat 0 0 (-2 * lam)
    (fun _ => false) [] (one u) 0) as (Known & K & sole & Keeper & Safe); try (easy || lra).
  { split; [|split]; intros; (easy || lra). }
  { destruct u as [[|y]|]; simpl; auto. destruct (Kept _ eq_refl) as (k & ?%(proj1 F) & _ & L & _).
    cbn in L. lra. }
  eapply Rle_trans; [eapply (run_is_covered lam p c known phi safe truthful Lam OK servers Distinct
    _ _ _ _ Covers f K sole); try eassumption|].
  - now intros [_ ?]%Truth.
  - apply agrees_outset; auto. apply Lasting.
  - intros x. now destruct (Nat.eq_dec x 0) as [->|[-> _]%Others].
  - assert (stock lam p phi servers h f rs <= phi (gap_of lam p h f rs 0)).
    { eapply Rle_trans;
      [apply (sum_le _ (fun x => if (x =? 0)%nat then phi (gap_of lam p h f rs 0) else 0))|].
      - intros x _. tests; [subst; lra|]. now destruct (Others x) as [-> _].
      - rewrite (sum_single _ _ _ Distinct Zero); [apply Rle_refl|now intros [|x]]. }
    change (st (gap_of lam p h f rs 0)) with q.
    replace (committed (engine f)) with (keep p q) by (unfold committed; cbn; fold q; lra). lra.
Qed.
