<script>
import { onMount } from 'svelte'
import { showVisit } from '../../count.js'

onMount(showVisit)
</script>
