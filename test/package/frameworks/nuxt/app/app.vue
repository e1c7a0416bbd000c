<script setup>
import { showVisit } from '../count.js'

onMounted(showVisit)
</script>

<template><p>Visits</p></template>
