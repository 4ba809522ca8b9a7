export const basketsPage=()=>null;
