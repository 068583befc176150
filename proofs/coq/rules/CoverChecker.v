(** The checker for the cover model. The bound is P/Q, and a potential gives Q times each amount.

    A location has the times now, [K] and the start of each token, as the variables 0 to 3. Its
    potential is a decision tree over those times, with an affine function at each leaf. The
    variable 4 is the further time that a move may name. *)
From Replicheck Require Export rules.Pieces rules.Zones rules.CoverModel.

(** [Ask] goes to [yes] if the time [later] is at most [l] after [earlier]. No move may reach a
    cell that is [Missing]. *)
Inductive tree := Missing | Leaf (const : poly) (slopes : list poly)
| Ask (earlier later : nat) (l : extent) (yes no : tree).
Notation location := (bool * list (gap reaction * bool))%type.
Record cover_potential :=
  CoverPotential { stocks : list (gap reaction * poly); trees : list (location * tree) }.

Definition gap_dec (a b : gap reaction) : {a = b} + {a <> b}.
Proof. decide equality; auto using bool_dec, reaction_dec. Defined.

Definition location_dec (a b : location) : {a = b} + {a <> b}.
Proof.
  decide equality; [apply list_eq_dec; decide equality|]; auto using bool_dec, gap_dec.
Defined.

Section Checker.
Variables (rules : table) (s : piece) (truthful : bool) (P Q : poly) (potential : cover_potential).
Notation stock_of := (assoc gap_dec (stocks potential)).
Notation tree_of := (assoc location_dec (trees potential)).

Definition point_of (i : nat * len reaction) : point :=
  (fst i,
   match snd i with Zero => no_time | Transfer => whole s rules | Keep q => extent_of s q end).
Fixpoint add_terms (ks : list poly) (ps : list point) f :=
  match ks, ps with k :: ks, a :: ps => add_term k a (add_terms ks ps f) | _, _ => f end.
Definition add_const (k : poly) (f : objective) : objective := (padd k (fst f), snd f).
Definition add_stretch k a b f := add_term k (point_of b) (add_term (pneg k) (point_of a) f).

(** Go on with [k] in each cell that the zone meets. A missing one gives the answer [missing]. *)
Fixpoint walk (missing : bool) t (ps : list point) gs
    (k : poly -> list poly -> list guard -> bool) :=
  match t with
  | Missing => missing
  | Leaf const slopes => k const slopes gs
  | Ask i j l yes no =>
      match nth_error ps j, nth_error ps i with
      | Some a, Some b => let b := (fst b, eadd (snd b) l) in
          if assume (precedes a b false) gs (fun gs => walk missing yes ps gs k)
          then assume (precedes b a true) gs (fun gs => walk missing no ps gs k) else false
      | _, _ => false
      end
  end.

Definition variables := [4; 3; 2; 1; 0]%nat.

(** The move [k] leaves enough on the zone [gs], if it starts with the bank [f]. *)
Fixpoint prove (k : goal reaction nat) gs f : bool :=
  match k with
  | Skip => true
  | Done => minimum variables gs f
  | Both k l => if prove k gs f then prove l gs f else false
  | Ite test k l => if test then prove k gs f else prove l gs f
  | Le a b k => assume (precedes (point_of a) (point_of b) false) gs (fun gs => prove k gs f)
  | Lt a b k => assume (precedes (point_of a) (point_of b) true) gs (fun gs => prove k gs f)
  | Online a b k => prove k gs (add_stretch Q b a f)
  | Offline a b k => prove k gs (add_stretch P a b f)
  | Take g k => match stock_of g with Some v => prove k gs (add_const v f) | None => true end
  | Give g k =>
      match stock_of g with Some v => prove k gs (add_const (pneg v) f) | None => false end
  | Reach sp ts now K =>
      match tree_of (sp, map fst ts) with
      | None => false
      | Some t =>
          let starts := map (fun t => point_of (snd t, Zero)) ts in
          let ps := point_of (now, Zero) :: point_of K :: starts in
          walk false t ps gs (fun const slopes gs =>
            minimum variables gs (add_terms (map pneg slopes) ps (add_const (pneg const) f)))
      end
  end.

Notation request := (request_move (look_up rules) truthful).

(** The moves from a location that involve no other gap than its tokens'. *)
Definition own_moves {T} sp (ts : list (gap reaction * bool * T)) now K t :=
  Both (Ite sp Skip (Both (wait_move ts now K t) (Both (lose_move ts now K) (drop_move ts now K))))
  match ts with
  | [v] => request sp v [] now K
  | [v; u] => Both (request sp v [u] now K) (request sp u [v] now K)
  | _ => Skip
  end.

(** From each of its cells, test those moves and a request at each other gap. *)
Definition check_location (entry : location * tree) :=
  let '((sp, flags), t) := entry in let ts := combine flags [2; 3]%nat in
  let ps := map (fun x => (x, no_time)) (0 :: 1 :: map snd ts)%nat in
  let own := own_moves sp ts 0%nat 1%nat 4%nat in
  let lone := map (fun e => request sp (fst e, false, 4%nat) ts 0%nat 1%nat) (stocks potential) in
  (length flags <=? 2)%nat && walk true t ps [] (fun const slopes gs =>
    let f := add_terms slopes ps (const, []) in forallb (fun k => prove k gs f) (own :: lone)).
Definition check_cover :=
  no_minus P && no_negative_duration s rules
  && match stock_of (Gap no_reaction false false) with
     | Some v => no_minus (pneg v)
     | None => false
     end
  && forallb (fun e => short (fst e) || renewed (fst e) || no_minus (snd e)) (stocks potential)
  && prove (start_move (look_up rules) truthful no_reaction 0%nat 1%nat) [] ([], [])
  && forallb check_location (trees potential).

(** * Soundness *)

Variables (lam alpha z unit c : R).
Hypotheses (Lam : 0 < lam) (At : coordinates s rules lam alpha z unit).
Notation p := (table_rule rules lam alpha).
Notation peval := (peval z).
Notation size := (size z unit).
Let Z_pos := Z_pos At.
Let Unit := Unit At.
Hypotheses (Q_pos : 0 < peval Q) (Ratio : peval P = c * peval Q).

Fixpoint dot (ks : list poly) (xs : list R) :=
  match ks, xs with k :: ks, x :: xs => peval k * x + dot ks xs | _, _ => 0 end.

(** The leaf in which these times lie. *)
Fixpoint cell t (xs : list R) : option (poly * list poly) :=
  match t with
  | Missing => None
  | Leaf const slopes => Some (const, slopes)
  | Ask i j l yes no => if nth j xs 0 <=? nth i xs 0 + size l then cell yes xs else cell no xs
  end.
Definition fits t xs bank :=
  match cell t xs with
  | Some (const, slopes) => peval const * unit + dot slopes xs <= bank
  | None => False
  end.
Definition known g := stock_of g <> None.
Definition phi g := match stock_of g with Some v => peval v * unit / peval Q | None => 0 end.
Definition safe sp (ts : list (gap reaction * bool * R)) now K b := exists t,
  tree_of (sp, map fst ts) = Some t /\ fits t (now :: K :: map snd ts) (peval Q * b).
Notation means := (means lam p c known phi safe).

Section Valuation.
Variable rho : nat -> R.
Notation place := (place z unit rho).
Notation value := (value z unit rho).
Notation inside := (inside z unit rho).

Lemma point_place i : place (point_of i) = at_ lam p rho i.
Proof.
  unfold Zones.place, at_, point_of. cbn [fst snd].
  destruct (snd i); now rewrite ?size_zero, ?(Whole At), ?(Extent At).
Qed.

Lemma add_terms_value ks : forall ps f, value (add_terms ks ps f) = value f + dot ks (map place ps).
Proof.
  induction ks; intros [|b ps] f; cbn [add_terms dot map]; rewrite ?add_term_value, ?IHks; ring.
Qed.

Lemma dot_neg ks : forall xs, dot (map pneg ks) xs = - dot ks xs.
Proof. induction ks; intros [|x xs]; cbn [dot map]; rewrite ?pneg_eval, ?IHks; ring. Qed.

Lemma add_const_value k f : value (add_const k f) = value f + peval k * unit.
Proof. unfold Zones.value. cbn [add_const fst snd]. rewrite padd_eval. ring. Qed.

Lemma walked missing ps k t : forall gs, walk missing t ps gs k = true -> inside gs ->
  match cell t (map place ps) with
  | Some (const, slopes) => exists gs, inside gs /\ k const slopes gs = true
  | None => missing = true
  end.
Proof.
  induction t as [| |i j l yes Yes no No]; cbn [walk cell]; intros gs H I; eauto.
  destruct (nth_error ps j) as [a|] eqn:A, (nth_error ps i) as [b|] eqn:B; try easy.
  rewrite (nth_error_nth _ _ 0 (map_nth_error place _ _ A)),
    (nth_error_nth _ _ 0 (map_nth_error place _ _ B)).
  assert (E : place (fst b, eadd (snd b) l) = place b + size l)
    by (unfold Zones.place; cbn [fst snd]; rewrite size_add; ring).
  destruct (assume _ _ _) eqn:F in H; [|easy]. tests; [clear H; rename F into H'|rename H into H'];
    (apply (assumed z unit Z_pos Unit rho) in H' as (gs' & ? & ?);
      [|apply precedes_meets; lra|easy]);
    [eapply Yes|eapply No]; eassumption.
Qed.

Lemma proved k :
  forall gs f b, prove k gs f = true -> inside gs -> value f <= peval Q * b -> means rho k b.
Proof.
  induction k; cbn [prove CoverMoves.means]; intros gs f bank H I V.
  - easy.
  - apply (minimum_nonneg z unit Z_pos Unit rho) in H; [nra|easy].
  - destruct (prove k1 gs f) eqn:?; [eauto|easy].
  - destruct test; eauto.
  - intros L. apply (assumed z unit Z_pos Unit rho) in H as (? & ? & ?); eauto.
    apply precedes_meets. now rewrite !point_place.
  - intros L. apply (assumed z unit Z_pos Unit rho) in H as (? & ? & ?); eauto.
    apply precedes_meets. now rewrite !point_place.
  - apply (IHk _ _ _ H I). unfold add_stretch. rewrite !add_term_value, pneg_eval, !point_place.
    lra.
  - apply (IHk _ _ _ H I). unfold add_stretch.
    rewrite !add_term_value, pneg_eval, !point_place, Ratio. lra.
  - unfold known at 1, phi at 2. destruct assoc as [v|]; [intros _|easy]. apply (IHk _ _ _ H I).
    rewrite add_const_value.
    replace (_ * (_ + _)) with (peval Q * bank + peval v * unit) by (field; lra). lra.
  - unfold known at 1, phi at 2. destruct assoc as [v|]; [split|]; try easy. apply (IHk _ _ _ H I).
    rewrite add_const_value, pneg_eval.
    replace (_ * (_ - _)) with (peval Q * bank - peval v * unit) by (field; lra). lra.
  - unfold safe. rewrite !map_map. cbn [fst snd].
    change (fun x : _ * nat => fst x) with (@fst (gap reaction * bool) nat).
    destruct assoc as [t|]; [|easy]. exists t. split; [easy|]. apply walked in H; [|easy].
    set (ps := _ :: _ :: _) in H. unfold fits. replace (rho now :: _) with (map place ps).
    + destruct cell as [[const slopes]|]; [|easy]. destruct H as (gs' & J & H).
      apply (minimum_nonneg z unit Z_pos Unit rho) in H; [|easy].
      rewrite add_terms_value, dot_neg, add_const_value, pneg_eval in H. lra.
    + assert (Plain : forall x, place (point_of (x, Zero)) = rho x)
        by (intros; rewrite point_place; apply Rplus_0_r).
      unfold ps. cbn [map]. rewrite map_map, Plain, point_place. do 2 f_equal. now apply map_ext.
Qed.
End Valuation.

Hypothesis Checked : check_cover = true.

(** From a safe state, every move leaves enough. *)
Lemma from_safe sp ts now K b x : safe sp ts now K b -> (length ts <= 2)%nat /\
  means (fun x => x) (own_moves sp ts now K x) b /\
  forall g, known g -> means (fun x => x) (request sp (g, false, x) ts now K) b.
Proof.
  intros (t & In%assoc_in & Fits). pose proof (proj2 (andb_prop _ _ Checked)) as Each.
  rewrite forallb_forall in Each. apply Each in In. clear Each.
  apply andb_true_iff in In as [Length%Nat.leb_le Walk]. rewrite map_length in Length.
  split; [easy|].
  set (rho i :=
    match i with 0 => now | 1 => K | 4 => x | i => nth (i - 2) (map snd ts) 0%R end%nat).
  apply (walked rho) in Walk; [|easy]. set (ps := map _ (0%nat :: _)) in Walk.
  assert (Times : map (place z unit rho) ps = now :: K :: map snd ts).
  { destruct ts as [|v [|u [|]]]; [..|simpl in Length; lia]; unfold place; cbn - [Polynomials.size];
      now rewrite size_zero, !Rplus_0_r. }
  unfold fits in Fits. rewrite <- Times in Fits. destruct cell as [[const slopes]|]; [|easy].
  destruct Walk as (gs & I & All). rewrite forallb_forall in All.
  assert (V : value z unit rho (add_terms slopes ps (const, [])) <= peval Q * b).
  { rewrite add_terms_value. unfold value, terms_value. cbn [fst snd sum fold_right]. lra. }
  pose proof (fun k J => proved rho k _ _ _ (All k J) I V) as Each. clear - Each Length. split.
  - specialize (Each _ (or_introl eq_refl)).
    destruct ts as [|[[] ?] [|[[] ?] [|]]]; [exact Each..|simpl in Length; lia].
  - intros g Known. unfold known in Known.
    destruct assoc eqn:A in Known; [apply assoc_in in A|easy].
    specialize (Each _ (or_intror (in_map _ _ _ A))).
    destruct ts as [|[[] ?] [|[[] ?] [|]]]; [exact Each..|simpl in Length; lia].
Qed.

Theorem cover_checker_is_sound : bounded lam p truthful c.
Proof.
  apply (cover_model_is_sound _ _ _ known phi safe _ Lam). generalize Checked.
  unfold check_cover. rewrite !andb_true_iff.
  intros (((((Pos & Long) & Unseen) & Final) & Start) & _).
  assert (Sign : forall v, 0 <= peval v -> 0 <= peval v * unit / peval Q).
  { intros. apply Rmult_le_pos; [nra|now apply Rlt_le, Rinv_0_lt_compat]. }
  split.
  - apply (no_minus_eval z Z_pos) in Pos. nra.
  - simpl. lra.
  - exact (durations_nonneg _ _ _ _ _ _ At Long).
  - clear Start. unfold known, phi. cbn [blank table_rule].
    destruct assoc as [v|]; [split|]; try easy.
    apply (no_minus_eval z Z_pos), Sign in Unseen. rewrite pneg_eval in Unseen. lra.
  - clear Start. intros q _. unfold phi. destruct assoc eqn:A in |- *; [|lra]. apply assoc_in in A.
    rewrite forallb_forall in Final. now apply Sign, (no_minus_eval z Z_pos), (Final _ A).
  - intros now K. refine (proved (fun i => match i with O => now | _ => K end) _ _ _ 0 Start _ _);
      [intros ? []|].
    unfold value, terms_value. simpl. lra.
  - intros ts now K b t (_ & [H _] & _)%(from_safe _ _ _ _ _ t). exact H.
  - intros sp pre t post now K b (L & [_ H] & _)%(from_safe _ _ _ _ _ 0). rewrite app_length in L.
    destruct pre as [|v [|]], post as [|u [|]]; try (simpl in L; lia);
      [exact H|exact (proj1 H)|exact (proj2 H)].
  - intros sp ts now K b g a (_ & _ & H)%(from_safe _ _ _ _ _ a) Known. exact (H g Known Known).
Qed.
End Checker.
